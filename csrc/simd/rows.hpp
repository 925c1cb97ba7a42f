// Operations on whole populations.
#pragma once

#include "core/score.hpp"
#include "simd/vec.hpp"

namespace revoada::REVOADA_ISA {

inline void clip_rows(Matrix& points, const Box& bounds) {
  const double *lower = bounds.lower.data(), *upper = bounds.upper.data();
  const size_t columns = points.columns(), stride = points.stride();
  for (double *row = points[0], *end = points[points.rows()]; row != end; row += stride) {
    assign(row, columns,
           [=](size_t j) { return clip(load(row + j), load(lower + j), load(upper + j)); });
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
