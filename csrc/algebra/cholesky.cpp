#include "algebra/cholesky.hpp"

// Block sizes taken from the processor's caches would change the order of sums between machines.
#define EIGEN_NO_CPUID
#include <Eigen/Cholesky>

namespace revoada {

bool cholesky(const Matrix& symmetric, Matrix& factor) {
  const size_t n = symmetric.rows();
  for (size_t i = 0; i < n; ++i) std::copy(symmetric[i] + i, symmetric[i] + n, factor[i] + i);

  // Our upper triangle is the lower one of Eigen's column-major view.
  const auto size = static_cast<Eigen::Index>(n),
             stride = static_cast<Eigen::Index>(factor.stride());
  Eigen::Map<Eigen::MatrixXd, 0, Eigen::OuterStride<>> view(factor[0], size, size, stride);
  const Eigen::LLT<Eigen::Ref<Eigen::MatrixXd>> in_place(view);
  return in_place.info() == Eigen::Success && view.diagonal().allFinite();
}

}  // namespace revoada
