#include "run/domain.hpp"

namespace revoada {

Domain::Domain(const Settings& settings, const RowKernels& kernels)
    : kernels_(kernels),
      lower_(settings.numbers("bounds").size() / 2),
      upper_(lower_.size()),
      decoded_(0, variables()) {
  const auto &bounds = settings.numbers("bounds"), &start = settings.numbers("start");
  const auto* integer = settings.has("integer") ? &settings.numbers("integer") : nullptr;
  const auto is_integer = [integer](size_t j) { return integer && integer->at(j) != 0.0; };
  for (size_t j = 0; j < variables(); ++j) {
    lower_[j] = std::max(bounds[2 * j], -largest_double);
    upper_[j] = std::min(bounds[2 * j + 1], largest_double);
    if (lower_[j] == upper_[j]) continue;
    free_.push_back(j);
    if (is_integer(j)) integers_.push_back(j);
  }

  // With every variable fixed, a method still gets one coordinate, which nothing reads.
  const size_t dimension = std::max<size_t>(free_.size(), 1);
  const Matrix x0 = settings.has("x0") ? settings.matrix("x0", variables()) : Matrix();
  space_ = {dimension, Box(dimension), Box(dimension), Matrix(x0.rows(), dimension),
            std::vector<bool>(dimension)};
  space_.columns = free_, space_.all_columns = variables();
  space_.noisy = settings.has("noisy");
  if (all_fixed()) space_.bounds.upper[0] = space_.start.upper[0] = 1.0;

  for (size_t k = 0; k < free_.size(); ++k) {
    const size_t j = free_[k];
    // Half a step more on each side gives the end values as much room as the others.
    const double margin = is_integer(j) ? 0.5 : 0.0;
    space_.integer[k] = is_integer(j);
    space_.bounds.lower[k] = lower_[j] - margin;
    space_.bounds.upper[k] = upper_[j] + margin;
    space_.start.lower[k] = start.at(2 * j) - margin;
    space_.start.upper[k] = start.at(2 * j + 1) + margin;
    for (size_t i = 0; i < x0.rows(); ++i) space_.seeds[i][k] = x0[i][j];
  }
}

void Domain::scatter(const double* from, double* to) const {
  for (size_t k = 0; k < free_.size(); ++k) to[free_[k]] = from[k];
}

void Domain::gather(const double* from, double* to) const {
  for (size_t k = 0; k < free_.size(); ++k) to[k] = from[free_[k]];
}

void Domain::decode_row(const double* from, double* to) const {
  std::copy(lower_.begin(), lower_.end(), to);
  scatter(from, to);
  // Adding zero turns -0 into 0.
  for (size_t j : integers_) to[j] = std::clamp(std::nearbyint(to[j]), lower_[j], upper_[j]) + 0.0;
}

Rows Domain::decode(Matrix& candidates) {
  kernels_.clip(candidates, space_.bounds);
  if (free_.size() == variables() && integers_.empty()) return candidates.view();
  decoded_.resize(candidates.rows());
  for (size_t i = 0; i < candidates.rows(); ++i) decode_row(candidates[i], decoded_[i]);
  return decoded_.view();
}

Rows Domain::with_anchor(Rows candidates) {
  Matrix anchor(1, space_.dimension), longer(candidates.count + 1, variables());
  for (size_t k = 0; k < space_.dimension; ++k)
    anchor[0][k] = std::clamp(0.0, space_.start.lower[k], space_.start.upper[k]);
  for (size_t i = 0; i < candidates.count; ++i) longer.set_row(i, candidates[i]);
  decode_row(anchor[0], longer[candidates.count]);
  decoded_ = std::move(longer);
  return decoded_.view();
}

Matrix Domain::decoded_copy(const Matrix& points) const {
  Matrix decoded(points.rows(), variables());
  for (size_t i = 0; i < points.rows(); ++i) decode_row(points[i], decoded[i]);
  return decoded;
}

}  // namespace revoada
