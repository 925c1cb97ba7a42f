// Operations on whole populations.
#pragma once

#include "core/score.hpp"
#include "simd/vec.hpp"

namespace revoada::REVOADA_ISA {

// Copies these rows, in this order.
inline void pick_rows(Rows from, std::span<const size_t> rows, Matrix& to) {
  if (to.columns() != from.columns) to = Matrix(0, from.columns);
  to.resize(rows.size());
  for (size_t i = 0; i < rows.size(); ++i) copy_row(to[i], from[rows[i]], from.columns);
}

// The values need no padding, so they may be NumPy's.
inline bool has_nan(std::span<const double> values) {
  Mask found(false);
  size_t j = 0;
  for (; j + lanes <= values.size(); j += lanes) found = found | xsimd::isnan(load(&values[j]));
  return xsimd::any(found) ||
         std::ranges::any_of(values.subspan(j), [](double x) { return std::isnan(x); });
}

// A few rows at a time, so that the limits of a block of columns can stay in registers.
inline void clip_rows(Matrix& points, const Box& bounds) {
  constexpr size_t together = 32, parts = block / lanes;
  const size_t stride = points.stride(), rows = points.rows();
  for (size_t first = 0; first < rows; first += together) {
    double *const start = points[first], *const end = points[std::min(rows, first + together)];
    for (size_t j = 0; j < stride; j += block) {
      std::array<Vec, parts> lower, upper;
      for (size_t k = 0; k < parts; ++k) {
        lower[k] = load(&bounds.lower[j + k * lanes]);
        upper[k] = load(&bounds.upper[j + k * lanes]);
      }
      for (double* row = start; row != end; row += stride) {
        for (size_t k = 0; k < parts; ++k)
          store(row + j + k * lanes, clip(load(row + j + k * lanes), lower[k], upper[k]));
      }
    }
  }
}

// The sum of squared distances to the centroid (Morrison and De Jong 2001).
inline double moment_of_inertia(Rows points) {
  if (points.count == 0) return 0.0;
  const double share = 1.0 / static_cast<double>(points.count);
  return sum_over(points.columns, [=](size_t j) {
    // Measuring from a member keeps one pass accurate when the population has converged.
    const Vec origin = load(points[0] + j);
    std::array<Vec, 2> sums{0.0, 0.0}, squares{0.0, 0.0};
    const auto add = [&](size_t row, size_t chain) {
      const Vec offset = load(points[row] + j) - origin;
      sums[chain] += offset;
      squares[chain] = fma(offset, offset, squares[chain]);
    };
    for (size_t i = points.count % 2; i < points.count; i += 2) add(i, 0), add(i + 1, 1);
    const Vec sum = sums[0] + sums[1], total = squares[0] + squares[1];
    return select(total <= largest_double, fnma(sum * share, sum, total), infinity);
  });
}

}  // namespace revoada::REVOADA_ISA
