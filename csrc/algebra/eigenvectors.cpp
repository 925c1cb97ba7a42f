#include "algebra/eigenvectors.hpp"

#define EIGEN_NO_CPUID  // As in cholesky.cpp.
#include <Eigen/Eigenvalues>

namespace revoada {

bool eigenvectors(const Matrix& symmetric, Matrix& vectors, double* values) {
  const auto size = static_cast<Eigen::Index>(symmetric.rows());
  const Eigen::OuterStride<> stride(static_cast<Eigen::Index>(symmetric.stride()));
  const Eigen::MatrixXd given =
      Eigen::Map<const Eigen::MatrixXd, 0, Eigen::OuterStride<>>(symmetric[0], size, size, stride);
  if (!given.allFinite()) return false;
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(given);
  if (solver.info() != Eigen::Success) return false;
  for (Eigen::Index k = 0; k < size; ++k) {
    vectors.set_row(static_cast<size_t>(k), solver.eigenvectors().col(k).data());
    if (values) values[k] = solver.eigenvalues()[k];
  }
  return true;
}

}  // namespace revoada
