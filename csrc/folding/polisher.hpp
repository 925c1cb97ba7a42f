// The last digits of a candidate for the record, in double precision.
#pragma once

#include <utility>

#include "descent/limited_bfgs.hpp"
#include "folding/chain_energy.hpp"
#include "folding/shape.hpp"

namespace revoada::REVOADA_ISA {

struct ExactFold {
  double energy = infinity;
  std::vector<double> variables;
};

inline std::vector<double> radians_of(const Turns& turns, size_t space) {
  Bonds bonds;
  Angles angles;
  bonds_of(turns, space, bonds);
  variables_of(bonds, space, angles);
  std::vector<double> radians(angles.size());
  std::ranges::transform(angles, radians.begin(), &Angle::radians);
  return radians;
}

template <size_t Space>
class Polisher final : private Differentiable {
 public:
  explicit Polisher(const std::string& sequence) : energy_(sequence) {}

  // It takes what it uses from `allowance`.
  ExactFold polished(const Turns& turns, size_t& allowance) {
    constexpr size_t pairs = 12, steps_per_look = 20;
    left_ = allowance;
    LimitedBfgs descent(*this, pairs, 0.5);
    descent.start(radians_of(turns, Space).data());
    double marked = infinity;
    for (size_t steps = 1; left_ > 0 && descent.step(); ++steps) {
      if (steps % steps_per_look != 0) continue;
      if (std::exchange(marked, descent.value()) - descent.value() < 1e-11) break;
    }
    allowance = left_;
    return {descent.value(), {descent.point(), descent.point() + dimension()}};
  }

 private:
  size_t dimension() const override { return energy_.dimension(); }

  double value_at(const double* x, double* gradient, Buffer& scratch) const override {
    if (left_ == 0) return infinity;
    --left_;
    return energy_.value_at(x, gradient, scratch);
  }

  const ChainEnergy<Space> energy_;
  mutable size_t left_ = 0;
};

}  // namespace revoada::REVOADA_ISA
