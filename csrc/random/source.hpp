// Where random numbers come from.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "core/archive.hpp"

namespace revoada {

class Source {
 public:
  virtual ~Source() = default;

  // Writes the next `count` numbers, each in [0, 1). `count` is a multiple of `unit()`.
  virtual void fill(double* out, size_t count) = 0;
  virtual size_t unit() const { return block; }
  virtual void archive(Archive& archive) = 0;
};

inline constexpr double just_below_one = 1.0 - 0x1p-53;

// 256 bits from numpy.random.SeedSequence.
using Key = std::array<std::uint64_t, 4>;

// Word number `position` of the SplitMix64 sequence from `start` (Steele, Lea and Flood 2014).
constexpr std::uint64_t split_mix(std::uint64_t start, std::uint64_t position) {
  std::uint64_t z = start + (position + 1) * 0x9e3779b97f4a7c15;
  z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
  z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
  return z ^ (z >> 31);
}

constexpr double unit_interval(std::uint64_t word) {
  return static_cast<double>(static_cast<std::int64_t>(word >> 11)) * 0x1p-53;
}

// At these sites a method draws several weights for every coordinate, which is most of its cost.
// A weight has no use for more than 32 bits, so there the uniform source splits each word in two.
constexpr bool splits_words(std::string_view site) {
  for (std::string_view name : {"step", "emphasis", "r2", "r3", "r4", "cognitive", "social"}) {
    if (site == name) return true;
  }
  return false;
}

// A site's stream depends on its name alone, so changing one site leaves the others as they were.
constexpr Key site_key(Key key, std::string_view site) {
  std::uint64_t hash = 0;
  for (char letter : site) hash = split_mix(hash, static_cast<unsigned char>(letter));
  for (std::uint64_t& word : key) word = split_mix(word, hash);
  return key;
}

}  // namespace revoada
