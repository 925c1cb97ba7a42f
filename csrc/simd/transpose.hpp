// From one candidate per row to one candidate per lane.
#pragma once

#include <algorithm>

#include "simd/vec.hpp"

namespace revoada::REVOADA_ISA {

using RowPointers = std::array<const double*, lanes>;

#ifdef __AVX512F__
// xsimd 14 transposes this size through memory. Joining halves as they load spares a shuffle stage.
template <size_t Stride = 1>
XSIMD_INLINE void transpose_tile(const RowPointers& rows, size_t column, Vec* out) {
  const __m512i low = _mm512_setr_epi64(0, 1, 8, 9, 4, 5, 12, 13);
  const __m512i high = _mm512_setr_epi64(2, 3, 10, 11, 6, 7, 14, 15);
  for (size_t half = 0; half < 8; half += 4) {
    const auto pair = [&](size_t row) {
      return _mm512_insertf64x4(_mm512_castpd256_pd512(_mm256_loadu_pd(rows[row] + column + half)),
                                _mm256_loadu_pd(rows[row + 4] + column + half), 1);
    };
    const __m512d a = pair(0), b = pair(1), c = pair(2), d = pair(3);
    const __m512d ab_even = _mm512_unpacklo_pd(a, b), ab_odd = _mm512_unpackhi_pd(a, b);
    const __m512d cd_even = _mm512_unpacklo_pd(c, d), cd_odd = _mm512_unpackhi_pd(c, d);
    out[half * Stride] = _mm512_permutex2var_pd(ab_even, low, cd_even);
    out[(half + 1) * Stride] = _mm512_permutex2var_pd(ab_odd, low, cd_odd);
    out[(half + 2) * Stride] = _mm512_permutex2var_pd(ab_even, high, cd_even);
    out[(half + 3) * Stride] = _mm512_permutex2var_pd(ab_odd, high, cd_odd);
  }
}
#else
template <size_t Stride = 1>
XSIMD_INLINE void transpose_tile(const RowPointers& rows, size_t column, Vec* out) {
  std::array<Vec, lanes> tile;
  for (size_t lane = 0; lane < lanes; ++lane) tile[lane] = load(rows[lane] + column);
  xsimd::transpose(tile.data(), tile.data() + lanes);
  for (size_t lane = 0; lane < lanes; ++lane) out[lane * Stride] = tile[lane];
}
#endif

// out[j * Stride] gets coordinate j of the rows from `first` on. Spare lanes repeat the last row.
template <size_t Stride = 1>
inline void gather_lanes(Rows points, size_t first, Vec* out) {
  RowPointers rows;
  for (size_t lane = 0; lane < lanes; ++lane) {
    rows[lane] = points[std::min(first + lane, points.count - 1)];
  }
  for (size_t j = 0; j < points.columns; j += lanes)
    transpose_tile<Stride>(rows, j, out + j * Stride);
}

// The way back: calls `take(row, value)` for the rows from `first` on, but not for spare lanes.
template <class Take>
inline void for_each_lane(Vec vector, size_t first, size_t rows, Take take) {
  std::array<double, lanes> values;
  store(values.data(), vector);
  const size_t count = std::min(lanes, rows - first);
  for (size_t lane = 0; lane < count; ++lane) take(first + lane, values[lane]);
}

}  // namespace revoada::REVOADA_ISA
