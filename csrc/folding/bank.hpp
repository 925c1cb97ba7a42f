// Local minima that are kept apart by a shrinking distance: conformational space annealing (Kim,
// Lee and Lee 2005).
#pragma once

#include <algorithm>

#include "core/score.hpp"
#include "folding/shape.hpp"

namespace revoada::REVOADA_ISA {

struct Fold {
  double energy = infinity;
  Turns turns;
  std::vector<float> description;
};

class Bank {
 public:
  size_t size() const { return folds_.size(); }
  const Fold& operator[](size_t member) const { return folds_[member]; }
  void clear() { folds_.clear(); }
  void add(const Fold& fold) { folds_.push_back(fold); }

  size_t worst() const {
    return static_cast<size_t>(std::max_element(folds_.begin(), folds_.end(), by_energy) -
                               folds_.begin());
  }

  std::vector<Fold> best_quarter() const {
    std::vector<Fold> folds = folds_;
    std::stable_sort(folds.begin(), folds.end(), by_energy);
    folds.resize(size() / 4);
    return folds;
  }

  double mean_distance() const {
    double sum = 0.0;
    for (size_t i = 0; i < size(); ++i) sum += distance(folds_[i], folds_[(i + 1) % size()]);
    return sum / static_cast<double>(size());
  }

  // A fold like one in the bank competes with that one alone; a novel one, with the worst.
  void offer(const Fold& fold, double radius) {
    size_t rival = worst();
    if (!(fold.energy < folds_[rival].energy)) return;
    for (size_t member = 0; member < size(); ++member) {
      const double apart = distance(fold, folds_[member]);
      if (apart >= radius) continue;
      if (folds_[member].energy <= fold.energy + 1e-4) return;
      radius = apart, rival = member;
    }
    folds_[rival] = fold;
  }

 private:
  static bool by_energy(const Fold& a, const Fold& b) { return a.energy < b.energy; }

  // Eight running sums, which a compiler can vectorize without changing the result.
  static double distance(const Fold& a, const Fold& b) {
    std::array<float, block> s{};
    for (size_t j = 0; j < a.description.size(); j += block) {
      for (size_t k = 0; k < block; ++k)
        s[k] += std::abs(a.description[j + k] - b.description[j + k]);
    }
    return ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]));
  }

  std::vector<Fold> folds_;
};

}  // namespace revoada::REVOADA_ISA
