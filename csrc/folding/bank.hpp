// The lowest fold of each topology (after Mouret and Clune 2015). Parents are the low ones that
// have been tried least, so a deep trap fills up and the search flows over into others.
#pragma once

#include <unordered_map>

#include "core/archive.hpp"
#include "folding/shape.hpp"

namespace revoada {

inline constexpr double real_gain = 0.02;  // Less is a variant of the same fold.

struct Fold {
  double energy = infinity;
  Turns turns;
  std::uint32_t topology = 0;
  double children = 0.0;  // How many it has had.
};

class Bank {
 public:
  // Those that are chosen. There are none at first.
  size_t parents() const { return parents_.size(); }
  const Fold& parent(size_t index) const { return folds_[parents_[index]]; }

  // A fold with more energy than this would not be chosen soon.
  double entry_energy() const { return entry_energy_; }

  bool wants(const Fold& fold) const;
  void offer(const Fold& fold);

  // With a higher temperature, it leaves a low fold sooner.
  void choose_parents(size_t count, double temperature);
  void note_children(size_t count);

  // The parents must be chosen again after it is loaded.
  void archive(Archive archive, size_t monomers);

 private:
  void index_folds();

  std::vector<Fold> folds_;
  std::unordered_map<std::uint32_t, size_t> by_topology_;
  std::vector<size_t> parents_;
  double entry_energy_ = infinity;
};

}  // namespace revoada
