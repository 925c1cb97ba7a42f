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
      : now_(now), rates_(rates), n_(now.layout.states), slopes_(rows * n_) {
    for (size_t i = 0; i < n_; ++i) latest_.push_back(&now.result(tape, i));
  }

  // The last slope of a step is the first of the next, unless a lane has changed in between.
  void forget() { knows_slope_ = false; }

  void attempt() {
    if (!std::exchange(knows_slope_, true)) {
      now_.probe_here();
      rates_();
      for (size_t i = 0; i < n_; ++i) slope(0, i) = *latest_[i];
    }
    stage<1>(0.2, {1.0 / 5});
    stage<2>(0.3, {3.0 / 40, 9.0 / 40});
    stage<3>(0.8, {44.0 / 45, -56.0 / 15, 32.0 / 9});
    stage<4>(8.0 / 9, {19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729});
    stage<5>(1.0, {9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656});
    stage<6>(1.0, {35.0 / 384, 0.0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84});
    estimate_error();
  }

  void keep(const std::array<Mask, register_vectors>& accepted) {
    for (size_t i = 0; i < n_; ++i) {
      Register& first = slope(0, i);
      const Register& last = *latest_[i];
      each_vector(now_.vectors(),
                  [&](size_t k) { first[k] = select(accepted[k], last[k], first[k]); });
    }
  }

  static Vec shrinking_for(Vec error) { return inverse_root<3, 4, 6>(error); }  // Nearly 1/5.

  // Whether the step was near the edge of stability (Hairer and Wanner 1996, section IV.2).
  Mask felt_stiffness(size_t k) const { return stiffness_[k] > 0.0; }

 private:
  static constexpr size_t rows = 7, last_but_one = 6;  // That row holds a state, not a slope.
  static constexpr double stable_step = 2.5;           // The true edge is at 3.3 time constants.

  Register& slope(size_t stage, size_t state) { return slopes_[stage + state * rows]; }

  // It also puts away the slope of the stage before, which is still where the tape left it.
  template <size_t Stage>
  REVOADA_INLINE void stage(double share, std::array<double, Stage> weights) {
    const size_t vectors = now_.vectors();
    const Register &step = now_.step, &time = now_.time, &end = now_.end;
    Register& at = now_.probe_time();
    if constexpr (Stage < 6)
      each_vector(vectors,
                  [&](size_t k) { at[k] = Stage == 5 ? end[k] : fma(share, step[k], time[k]); });
    for (size_t i = 0; i < n_; ++i) {
      Register *slopes = &slope(0, i), &probe = now_.probe()[i];
      const Register &x = now_.x[i], &latest = Stage == 1 ? slopes[0] : *latest_[i];
      each_vector(vectors, [&](size_t k) {
        const Vec newest = latest[k];
        Vec sum = weights[Stage - 1] * newest;
        for (size_t s = 0; s + 1 < Stage; ++s) {
          if (Stage < 6 || s != 1) sum = fma(weights[s], slopes[s][k], sum);
        }
        if constexpr (Stage > 1) slopes[Stage - 1][k] = newest;
        if constexpr (Stage == 6) slopes[last_but_one][k] = probe[k];
        probe[k] = fma(step[k], sum, x[k]);
      });
    }
    rates_();
  }

  void estimate_error() {
    constexpr std::array<double, 7> weights{
        71.0 / 57600, 0.0, -71.0 / 16695, 71.0 / 1920, -17253.0 / 339200, 22.0 / 525, -1.0 / 40};
    const ErrorNorm norm(now_);
    const size_t vectors = now_.vectors(), n = n_;
    const Register *all = slopes_.data(), *ends = now_.probe(), *const *latest = latest_.data();
    for (size_t k = 0; k < vectors; ++k) {
      Worst error;
      Vec excess_rise = 0.0;
      const Vec step = now_.step[k];
      for (size_t i = 0; i < n; ++i) {
        const Register* slopes = all + i * rows;
        const Vec strictness = norm.strictness(i, k), last = (*latest[i])[k];
        Vec sum = fma(weights[0], slopes[0][k], weights[6] * last);
        for (size_t s = 2; s < 6; ++s) sum = fma(weights[s], slopes[s][k], sum);
        error.take(abs(sum) * strictness);
        const Vec rise = abs(last - slopes[5][k]), run = abs(ends[i][k] - slopes[last_but_one][k]);
        excess_rise = fma(fnma(stable_step, run, rise * step), strictness, excess_rise);
      }
      now_.error[k] = error.value() * step;
      stiffness_[k] = excess_rise;
    }
  }

  Register stiffness_{};
  Lanes& now_;
  Rates rates_;
  const size_t n_;
  AlignedVector<Register> slopes_;
  std::vector<const Register*> latest_;  // The outputs of the tape, none of which is an input.
  bool knows_slope_ = false;
};

}  // namespace revoada::REVOADA_ISA
