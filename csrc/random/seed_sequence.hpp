// The key that numpy.random.SeedSequence gives for a seed below 2^64. NumPy's own call would be a
// tenth of the cost of a short run.
#pragma once

#include "random/source.hpp"

namespace revoada {

constexpr Key key_of_seed(std::uint64_t seed) {
  using Word = std::uint32_t;
  Word salt = 0x43b0d7e5;
  const auto hash = [&salt](Word word, Word multiplier) {
    word ^= salt;
    word *= salt *= multiplier;
    return word ^ (word >> 16);
  };
  std::array<Word, 4> pool{static_cast<Word>(seed), static_cast<Word>(seed >> 32), 0, 0};
  for (Word& word : pool) word = hash(word, 0x931e8875);
  for (size_t from = 0; from < pool.size(); ++from) {
    for (size_t to = 0; to < pool.size(); ++to) {
      if (from == to) continue;
      const Word mixed = 0xca01f9dd * pool[to] - 0x4973f715 * hash(pool[from], 0x931e8875);
      pool[to] = mixed ^ (mixed >> 16);
    }
  }
  salt = 0x8b51f9dd;
  Key key{};
  for (size_t i = 0; i < 8; ++i)
    key[i / 2] |= std::uint64_t{hash(pool[i % 4], 0x58f38ded)} << (i % 2 * 32);
  return key;
}

}  // namespace revoada
