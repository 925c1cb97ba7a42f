#include "dynamics/sparse_factors.hpp"

namespace revoada::REVOADA_ISA {
namespace {

REVOADA_INLINE void take_product(Register& __restrict from, const Register& __restrict a,
                                 const Register& __restrict b, size_t vectors) {
  each_vector(vectors, [&](size_t k) { from[k] = fnma(a[k], b[k], from[k]); });
}

REVOADA_INLINE void multiply_by(Register& values, const Register& factor, size_t vectors) {
  each_vector(vectors, [&](size_t k) { values[k] *= factor[k]; });
}

}  // namespace

SparsePattern::SparsePattern(size_t n, std::span<const double> rows,
                             std::span<const double> columns)
    : n_(n), places_(n * n), row_starts_{0} {
  std::vector<char> filled(n * n);
  for (size_t e = 0; e < rows.size(); ++e)
    filled[index_below(rows[e], n) * n + index_below(columns[e], n)] = 1;
  for (size_t i = 0; i < n; ++i) {
    filled[i * n + i] = 1;
    for (size_t j = 0; j < n; ++j) {
      if (!filled[i * n + j]) continue;
      for (size_t later = j + 1; j < i && later < n; ++later)
        filled[i * n + later] |= filled[j * n + later];
      places_[i * n + j] = static_cast<std::uint32_t>(columns_.size());
      columns_.push_back(static_cast<std::uint32_t>(j));
    }
    row_starts_.push_back(static_cast<std::uint32_t>(columns_.size()));
  }
}

void SparsePattern::factorize(Register* matrix, size_t vectors) const {
  for (size_t i = 0; i < n_; ++i) {
    for (size_t e = row_starts_[i]; e < place(i, i); ++e) {
      const size_t j = columns_[e];
      multiply_by(matrix[e], matrix[place(j, j)], vectors);
      for (size_t above = place(j, j) + 1; above < row_starts_[j + 1]; ++above)
        take_product(matrix[place(i, columns_[above])], matrix[e], matrix[above], vectors);
    }
    Register& pivot = matrix[place(i, i)];
    each_vector(vectors, [&](size_t k) { pivot[k] = 1.0 / pivot[k]; });
  }
}

void SparsePattern::solve(const Register* factors, Register* sides, size_t vectors) const {
  for (size_t i = 0; i < n_; ++i) {
    for (size_t e = row_starts_[i]; e < place(i, i); ++e)
      take_product(sides[i], factors[e], sides[columns_[e]], vectors);
  }
  for (size_t i = n_; i-- > 0;) {
    for (size_t e = place(i, i) + 1; e < row_starts_[i + 1]; ++e)
      take_product(sides[i], factors[e], sides[columns_[e]], vectors);
    multiply_by(sides[i], factors[place(i, i)], vectors);
  }
}

}  // namespace revoada::REVOADA_ISA
