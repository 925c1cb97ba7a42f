#include "folding/moves.hpp"

#include <algorithm>
#include <numbers>

namespace revoada {

// A bend beyond about 112 degrees makes its neighbours collide.
Turn FoldMoves::random_turn(RandomStream& random) const {
  if (space_ == 2) return {random.within(2.0), 0.0};
  return {0.3 + 1.7 * random.unit(), random.within(std::numbers::pi)};
}

void FoldMoves::randomize(Turns& turns, RandomStream& random) const {
  turns.resize(sequence_.size() - 2);
  for (Turn& turn : turns) turn = random_turn(random);
}

// Short ones are the likelier.
FoldMoves::Stretch FoldMoves::stretch(size_t least, size_t most, RandomStream& random) const {
  const size_t count = sequence_.size() - 2;
  const size_t size =
      std::min(count, least + random.below(1 + random.below(std::max(most, least) - least + 1)));
  // Drawn past the ends and pushed back, so that the ends have their turn as often as the middle.
  const size_t end = std::clamp(1 + random.below(count + size - 1), size, count);
  return {end - size, size};
}

void FoldMoves::move(Turns& turns, const Turns& mate, RandomStream& random) {
  const size_t count = turns.size(), kind = random.below(10);
  const bool flip = random.chance(0.5);
  if (kind < 2) {  // The mate's turns, or their mirror image.
    const auto [first, size] = stretch(3, count, random);
    for (size_t i = first; i < first + size; ++i) turns[i] = flip ? mirrored(mate[i]) : mate[i];
  } else if (kind < 4) {
    graft_alike(turns, mate, random);
  } else if (kind == 4) {
    const auto [first, size] = stretch(1, count, random);
    for (size_t i = first; i < first + size; ++i) turns[i] = mirrored(turns[i]);
  } else if (kind == 5) {
    const auto [first, size] = stretch(1, 4, random);
    for (size_t i = first; i < first + size; ++i) turns[i] = random_turn(random);
  } else if (kind == 6) {  // A stretch of the chain slides along its own path.
    const auto [first, size] = stretch(3, count, random);
    const auto begin = turns.begin() + static_cast<std::ptrdiff_t>(first),
               end = begin + static_cast<std::ptrdiff_t>(size);
    const auto steps = static_cast<std::ptrdiff_t>(random.below(std::min<size_t>(3, size)) + 1);
    std::rotate(begin, flip ? begin + steps : end - steps, end);
  } else {
    rearrange(turns, random);
  }
}

// Takes the mate's turns from any place, read either way, where its letters are most like these.
void FoldMoves::graft_alike(Turns& turns, const Turns& mate, RandomStream& random) const {
  const auto [first, size] = stretch(4, turns.size(), random);
  size_t source = first, most = 0;
  bool backward = false;
  for (size_t tries = 0; tries < 12; ++tries) {
    const size_t place = random.below(turns.size() - size + 1);
    const bool reversed = random.chance(0.5);
    size_t alike = 0;
    for (size_t k = 0; k < size; ++k)
      alike += sequence_[1 + first + k] == sequence_[1 + place + (reversed ? size - 1 - k : k)];
    if (alike > most) most = alike, source = place, backward = reversed;
  }
  const bool flip = random.chance(0.5);
  for (size_t k = 0; k < size; ++k) {
    const size_t from = source + (backward ? size - 1 - k : k);
    // A twist lies between two bends, so read backwards it goes with the other one.
    const Turn turn{mate[from].bend, mate[std::min(from + backward, mate.size() - 1)].twist};
    turns[first + k] = flip ? mirrored(turn) : turn;
  }
}

// Changes a few bonds but not their sum, so that the rest of a compact fold stays where it is.
void FoldMoves::rearrange(Turns& turns, RandomStream& random) {
  bonds_of(turns, bonds_);
  const auto [first, size] = stretch(1, 12, random);
  const auto begin = bonds_.begin() + static_cast<std::ptrdiff_t>(first),
             end = begin + static_cast<std::ptrdiff_t>(size + 1);
  const size_t kind = random.below(3);
  if (kind == 0) {
    std::reverse(begin, end);
  } else if (kind == 1) {
    std::rotate(begin, begin + 1 + static_cast<std::ptrdiff_t>(random.below(size)), end);
  } else {  // A crankshaft turn about the chord; in the plane, half a turn.
    Vector3 chord;
    for (auto bond = begin; bond != end; ++bond) chord = chord + *bond;
    const Vector3 axis = 1.0 / (chord.length() + 1e-300) * chord;
    const double angle = random.within(std::numbers::pi);
    const double c = space_ == 2 ? -1.0 : std::cos(angle), s = space_ == 2 ? 0.0 : std::sin(angle);
    for (auto bond = begin; bond != end; ++bond)
      *bond = c * *bond + s * axis.cross(*bond) + (1 - c) * axis.dot(*bond) * axis;
  }
  turns_of(bonds_, space_, turns);
}

}  // namespace revoada
