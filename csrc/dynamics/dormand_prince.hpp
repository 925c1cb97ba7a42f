// The explicit pair of orders 5 and 4 of Dormand and Prince (1980).
#pragma once

#include "dynamics/lanes.hpp"

namespace revoada::REVOADA_ISA {

// `Rates` runs the tape of the rates at the lanes' probe.
template <class Rates>
class DormandPrince {
 public:
  static constexpr bool is_explicit = true;

  DormandPrince(Lanes& now, const Tape& tape, Rates rates)
      : now_(now), tape_(tape), rates_(rates), n_(now.layout.states), slopes_(stages * n_) {}

  // The last slope of a step is the first of the next, unless a lane has changed in between.
  void forget() { knows_slope_ = false; }

  void attempt() {
    if (!std::exchange(knows_slope_, true)) {
      now_.probe_here();
      take_slope(0);
    }
    stage<1>(0.2, {1.0 / 5});
    stage<2>(0.3, {3.0 / 40, 9.0 / 40});
    stage<3>(0.8, {44.0 / 45, -56.0 / 15, 32.0 / 9});
    stage<4>(8.0 / 9, {19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729});
    stage<5>(1.0, {9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656});
    std::copy_n(now_.probe(), n_, &slope(last_but_one, 0));
    stage<6>(1.0, {35.0 / 384, 0.0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84});
    estimate_error();
  }

  void keep(size_t k, Mask accepted) {
    for (size_t i = 0; i < n_; ++i)
      slope(0, i)[k] = select(accepted, slope(6, i)[k], slope(0, i)[k]);
  }

  // The power 3/16 stands for 1/5: it needs only square roots.
  static Vec shrinking_for(Vec error) {
    const Vec fourth_root = sqrt(sqrt(error));
    return sqrt(sqrt(fourth_root)) / fourth_root;
  }

  // Whether the step was near the edge of stability (Hairer and Wanner 1996, section IV.2).
  Mask felt_stiffness(size_t k) const { return stiffness_[k] > 0.0; }

 private:
  static constexpr size_t stages = 8, last_but_one = 7;  // The last holds a state, not a slope.
  static constexpr double stable_step = 2.5;             // The true edge is at 3.3 time constants.

  Register& slope(size_t stage, size_t state) { return slopes_[state + stage * n_]; }

  void take_slope(size_t stage) {
    rates_();
    for (size_t i = 0; i < n_; ++i) {
      const Register& from = now_.result(tape_, i);
      Register& to = slope(stage, i);
      each_vector(now_.vectors(), [&](size_t k) { to[k] = from[k]; });
    }
  }

  template <size_t Stage>
  REVOADA_INLINE void stage(double share, std::array<double, Stage> weights) {
    const size_t vectors = now_.vectors(), n = n_;
    const Register &step = now_.step, &time = now_.time, &end = now_.end;
    Register& at = now_.probe_time();
    each_vector(vectors,
                [&](size_t k) { at[k] = Stage >= 5 ? end[k] : fma(share, step[k], time[k]); });
    for (size_t i = 0; i < n; ++i) {
      const Register *slopes = &slope(0, i), &x = now_.x[i];
      Register& probe = now_.probe()[i];
      each_vector(vectors, [&](size_t k) {
        Vec sum = weights[0] * slopes[0][k];
        for (size_t s = Stage == 6 ? 2 : 1; s < Stage; ++s)
          sum = fma(weights[s], slopes[s * n][k], sum);
        probe[k] = fma(step[k], sum, x[k]);
      });
    }
    take_slope(Stage);
  }

  void estimate_error() {
    constexpr std::array<double, 7> weights{71.0 / 57600,      0.0,        -71.0 / 16695, 71.0 / 1920,
                                            -17253.0 / 339200, 22.0 / 525, -1.0 / 40};
    const size_t vectors = now_.vectors(), n = n_;
    for (size_t k = 0; k < vectors; ++k) {
      Vec error = 0.0, rise = 0.0, run = 0.0;
      for (size_t i = 0; i < n; ++i) {
        const Register* slopes = &slope(0, i);
        const Vec strictness = now_.strictness(i, k), end = now_.probe()[i][k];
        Vec sum = fma(weights[0], slopes[0][k], 0.0 * end);  // An infinite end makes it NaN.
        for (size_t s = 2; s < 7; ++s) sum = fma(weights[s], slopes[s * n][k], sum);
        error = worse(error, abs(sum) * strictness);
        rise += abs(slopes[6 * n][k] - slopes[5 * n][k]) * strictness;
        run += abs(end - slopes[last_but_one * n][k]) * strictness;
      }
      now_.error[k] = error * now_.step[k];
      stiffness_[k] = rise * now_.step[k] - stable_step * run;
    }
  }

  Register stiffness_{};
  Lanes& now_;
  const Tape& tape_;
  Rates rates_;
  const size_t n_;
  AlignedVector<Register> slopes_;
  bool knows_slope_ = false;
};

}  // namespace revoada::REVOADA_ISA
