// Makes one new fold and lets it settle. Each thread has one of these.
#pragma once

#include "descent/limited_bfgs.hpp"
#include "folding/bank.hpp"
#include "folding/moves.hpp"

namespace revoada::REVOADA_ISA {

class Relaxer final : private Differentiable {
 public:
  struct RelaxedFold {
    Fold fold;
    std::vector<double> variables;
    size_t evaluations = 0;
  };

  Relaxer(const Differentiable& energy, const std::string& sequence, size_t space)
      : energy_(energy),
        space_(space),
        moves_(sequence, space),
        descent_(*this, 6, 0.5),
        start_(make_buffer(dimension())) {}

  // From the bank, or at random if it is null. A fold that will not get under `entry_energy` is
  // given up.
  void make(const Bank* bank, double entry_energy, double record, RandomStream random,
            size_t allowance, RelaxedFold& outcome) {
    left_ = allowance;
    propose(bank, random);
    descent_.start(start_.data());
    settle(entry_energy, record);

    outcome.evaluations = allowance - left_;
    outcome.fold.energy = descent_.value();
    if (!(descent_.value() < entry_energy)) return;
    outcome.variables.assign(descent_.point(), descent_.point() + dimension());
    bonds_of(descent_.point(), space_, bonds_);
    turns_of(bonds_, space_, outcome.fold.turns);
    describe(bonds_, outcome.fold.description);
  }

 private:
  size_t dimension() const override { return energy_.dimension(); }

  // Counts, and refuses what the allowance does not cover.
  double value_at(const double* x, double* gradient, Buffer& scratch) const override {
    if (left_ == 0) return infinity;
    --left_;
    return energy_.value_at(x, gradient, scratch);
  }

  // Most moves make monomers collide, and a look costs far less than a descent.
  void propose(const Bank* bank, RandomStream& random) {
    const size_t parent = bank ? random.below(bank->size()) : 0;
    for (size_t tries = 0; tries < 30; ++tries) {
      if (bank) {
        turns_ = (*bank)[parent].turns;
        do moves_.move(turns_, (*bank)[random.below(bank->size())].turns, random);
        while (random.chance(0.25));
      } else {
        moves_.randomize(turns_, random);
      }
      bonds_of(turns_, bonds_);
      variables_of(bonds_, space_, start_.data());
      if (left_ < 2 || value_at(start_.data(), nullptr, scratch_) < 1e5) return;
    }
  }

  void settle(double entry_energy, double record) {
    constexpr size_t steps_per_look = 10;
    for (size_t looks = 1; left_ > 0; ++looks) {
      const double before = descent_.value();
      for (size_t step = 0; step < steps_per_look; ++step) {
        if (left_ == 0 || !descent_.step()) return;
      }
      const double gain = before - descent_.value(), behind = descent_.value() - record;
      // Only a candidate for the record needs every digit.
      if (gain < (behind < 0.01 ? 1e-11 : 3e-4)) return;
      if (looks > 1 && descent_.value() - 5 * gain > entry_energy) return;
    }
  }

  const Differentiable& energy_;
  const size_t space_;
  mutable size_t left_ = 0;
  FoldMoves moves_;
  LimitedBfgs descent_;
  Buffer start_, scratch_;
  Turns turns_;
  Bonds bonds_;
};

}  // namespace revoada::REVOADA_ISA
