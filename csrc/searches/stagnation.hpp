// Tells from its scores alone when a population has nothing more to give.
#pragma once

#include "searches/search.hpp"

namespace revoada::REVOADA_ISA {

class Stagnation {
 public:
  // `rival` is the best score of earlier searches, or the default for none.
  void start(size_t window, size_t patience, const Score& rival) {
    recent_.assign(window, Score{});
    patience_ = patience;
    rival_ = rival;
    best_ = best_median_ = {};
    generations_ = idle_ = 0;
  }

  // Takes a generation's best and median scores, and returns whether to stop.
  bool note(const Score& best, const Score& median) {
    idle_ = best < best_ || median < best_median_ ? 0 : idle_ + 1;
    best_ = std::min(best_, best);
    best_median_ = std::min(best_median_, median);
    recent_[generations_++ % recent_.size()] = best;
    if (idle_ >= patience_) return true;
    return generations_ >= recent_.size() && settled(best, median) &&
           std::all_of(recent_.begin(), recent_.end(),
                       [&](const Score& s) { return settled(best, s); });
  }

  // The scores have changed their meaning, so the earlier bests no longer count.
  void forget() { best_ = best_median_ = {}; }

  void archive(Archive archive) {
    archive.list("recent", recent_);
    archive.require(!recent_.empty(), "recent");
    archive.field("patience", patience_);
    archive.field("rival", rival_);
    archive.field("best", best_);
    archive.field("best_median", best_median_);
    archive.field("generations", generations_);
    archive.field("idle", idle_);
  }

 private:
  // The two differ only by rounding, or by far too little to close the gap to the rival.
  bool settled(const Score& a, const Score& b) const {
    if (!a.feasible() && 1e3 * std::abs(a.violation - b.violation) < a.violation)
      return rival_.feasible() || a.violation == b.violation;
    if (!a.usable() || !b.usable()) return !(a < b) && !(b < a);
    const double difference = std::abs(a.value - b.value);
    return difference <= 1e-14 * std::abs(a.value) || is_hopeless(best_, 20 * difference, rival_);
  }

  std::vector<Score> recent_;  // A ring of generations' bests.
  Score rival_, best_, best_median_;
  size_t patience_ = 0, generations_ = 0, idle_ = 0;
};

}  // namespace revoada::REVOADA_ISA
