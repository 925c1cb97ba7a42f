// Selection in proportion to how far a member is ahead of the worst.
#pragma once

#include "selection/ranking.hpp"

namespace revoada::REVOADA_ISA {

class Roulette {
 public:
  explicit Roulette(size_t size) : edges_(size + 1) {}

  // Even the worst member keeps a sliver, so there is always a second one to pick.
  void weigh(Scores scores) {
    normalize_scores(scores, &edges_[1]);
    for (size_t i = 1; i < edges_.size(); ++i) edges_[i] = edges_[i - 1] + (1.001 - edges_[i]);
  }

  size_t pick(double u) const { return slot_at(u * edges_.back()); }

  // Spins a wheel with one slot cut out.
  size_t pick_other(double u, size_t excluded) const {
    const double gap = edges_[excluded + 1] - edges_[excluded], place = u * (edges_.back() - gap);
    const size_t slot = slot_at(place >= edges_[excluded] ? place + gap : place);
    if (slot != excluded) return slot;
    return slot + 2 < edges_.size() ? slot + 1 : slot - 1;  // Only by rounding.
  }

 private:
  // A binary search with no branch to mispredict.
  size_t slot_at(double place) const {
    size_t slot = 0;
    for (size_t span = edges_.size() - 1; span > 1; span -= span / 2) {
      slot += edges_[slot + span / 2] <= place ? span / 2 : 0;
    }
    return slot;
  }

  std::vector<double> edges_;
};

}  // namespace revoada::REVOADA_ISA
