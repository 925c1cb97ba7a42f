// Eight interleaved streams of xoshiro256+ (Blackman and Vigna 2021), at any vector width. It is
// their generator for floating point: its weak lowest bits are the least significant of a draw.
#pragma once

#include "random/source.hpp"
#include "simd/vec.hpp"

namespace revoada::REVOADA_ISA {

// Two draws from one word are independent in their first 32 bits.
template <size_t DrawsPerWord>
class Xoshiro final : public Source {
 public:
  explicit Xoshiro(const Key& key) {
    for (size_t i = 0; i < state_.size(); ++i) state_[i] = split_mix(key[i / block], i);
  }

  void fill(double* out, size_t count) override {
    for (size_t stream = 0; stream < block; stream += lanes) {
      std::uint64_t* words = &state_[stream];
      Bits a = Bits::load_unaligned(words), b = Bits::load_unaligned(words + block);
      Bits c = Bits::load_unaligned(words + 2 * block), d = Bits::load_unaligned(words + 3 * block);
      for (size_t i = stream; i < count; i += DrawsPerWord * block) {
        const Bits word = a + d;
        store(out + i, to_unit_interval(word));
        if constexpr (DrawsPerWord == 2) store(out + i + block, from_lower_half(word));
        const Bits shifted = b << 17, d_xor_b = d ^ b;
        b = xor3(b, c, a);
        c = xor3(c, a, shifted);
        a = a ^ d_xor_b;
        d = rotate_45(d_xor_b);
      }
      a.store_unaligned(words);
      b.store_unaligned(words + block);
      c.store_unaligned(words + 2 * block);
      d.store_unaligned(words + 3 * block);
    }
  }

  size_t unit() const override { return DrawsPerWord * block; }

  void archive(Archive& archive) override { archive.field("state", state_); }

 private:
#ifdef __AVX512F__
  static Bits rotate_45(Bits x) { return _mm512_rol_epi64(x, 45); }
  static Bits xor3(Bits x, Bits y, Bits z) { return _mm512_ternarylogic_epi64(x, y, z, 0x96); }
#else
  static Bits rotate_45(Bits x) { return (x << 45) | (x >> 19); }
  static Bits xor3(Bits x, Bits y, Bits z) { return x ^ y ^ z; }
#endif

  // The top 52 bits become the fraction of a number in [1, 2).
  static Vec to_unit_interval(Bits x) {
    return xsimd::bitwise_cast<double>((x >> 12) | Bits(0x3ff0000000000000)) - 1.0;
  }

  // Above 2^20, a double has 32 bits of fraction.
  static Vec from_lower_half(Bits x) {
    return xsimd::bitwise_cast<double>((x & Bits(0xffffffff)) | Bits(0x4130000000000000)) - 0x1p20;
  }

  std::array<std::uint64_t, 4 * block> state_;
};

using Uniform = Xoshiro<1>;

}  // namespace revoada::REVOADA_ISA
