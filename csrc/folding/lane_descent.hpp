// L-BFGS for a fold in each lane. The lanes start and end at different times, and none feels
// another, so a fold's descent is the same at any vector width.
#pragma once

#include "folding/rough_energy.hpp"
#include "folding/shape.hpp"

namespace revoada::REVOADA_ISA {

inline float& lane_of(Floats& values, size_t lane) {
  return reinterpret_cast<float*>(&values)[lane];
}

template <size_t Space>
class LaneDescent {
 public:
  explicit LaneDescent(const std::string& sequence)
      : energy_(sequence),
        n_(energy_.dimension()),
        here_(n_),
        trial_(n_),
        gradient_(n_, 0.0f),
        trial_gradient_(gradient_),
        step_(gradient_) {
    for (Pair& pair : memory_) pair.step = pair.change = gradient_;
  }

  void start(size_t lane, const Angles& x) {
    for (size_t j = 0; j < n_; ++j) {
      lane_of(here_[j].cos, lane) = static_cast<float>(x[j].cos);
      lane_of(here_[j].sin, lane) = static_cast<float>(x[j].sin);
      lane_of(step_[j], lane) = 0.0f;
    }
    for (Pair& pair : memory_) lane_of(pair.weight, lane) = 0.0f;
    lane_of(value_, lane) = unusable;
    lane_of(scale_, lane) = first_scale;
    lane_of(reach_, lane) = first_reach;
  }

  float value(size_t lane) { return lane_of(value_, lane); }

  void read(size_t lane, Angles& x) {
    x.resize(n_);
    for (size_t j = 0; j < n_; ++j)
      x[j] = {lane_of(here_[j].cos, lane), lane_of(here_[j].sin, lane)};
  }

  // One evaluation in every lane.
  void step() {
    for (size_t j = 0; j < n_; ++j) trial_[j] = turned(here_[j], step_[j]);
    learn(energy_.value_at(trial_, trial_gradient_));
    aim();
  }

 private:
  static constexpr float unusable = 1e12f;  // Above it, the squares of a gradient would overflow.
  static constexpr float first_scale = 0.01f, telling_rise = 1.0f;
  static constexpr float first_reach = 0.3f, longest_reach = 0.5f;  // Of a step, in radians.
  static constexpr size_t pairs = 8;

  struct Pair {
    FloatRows step, change;
    Floats weight = 0.0f, share = 0.0f;  // A lane with no weight has no part in it.
  };

  // By a short series, and a Newton step back to the unit circle.
  static LaneAngle turned(LaneAngle from, Floats angle) {
    const Floats square = angle * angle;
    const Floats c =
        xsimd::fma(square, xsimd::fma(square, Floats(1 / 24.0f), Floats(-0.5f)), Floats(1.0f));
    const Floats s = angle * xsimd::fma(square, Floats(-1 / 6.0f), Floats(1.0f));
    const Floats x = xsimd::fnma(from.sin, s, from.cos * c),
                 y = xsimd::fma(from.cos, s, from.sin * c);
    const Floats to_unit = xsimd::fma(xsimd::fma(x, x, y * y), Floats(-0.5f), Floats(1.5f));
    return {x * to_unit, y * to_unit};
  }

  // Moves where the trial is lower. One that is only a little higher still shows the curvature.
  void learn(Floats value) {
    const auto is_better = value < value_;
    const auto is_telling = (value < value_ + telling_rise) & (value_ < unusable);
    Pair& pair = memory_[newest_ = (newest_ + 1) % pairs];
    Floats curvature = 0.0f, change_size = 0.0f, step_size = 0.0f;
    for (size_t j = 0; j < n_; ++j) {
      const Floats change = select(is_telling, trial_gradient_[j] - gradient_[j], Floats(0.0f));
      pair.step[j] = step_[j], pair.change[j] = change;
      curvature = xsimd::fma(step_[j], change, curvature);
      change_size = xsimd::fma(change, change, change_size);
      step_size = xsimd::fma(step_[j], step_[j], step_size);
      here_[j] = {select(is_better, trial_[j].cos, here_[j].cos),
                  select(is_better, trial_[j].sin, here_[j].sin)};
      gradient_[j] = select(is_better, trial_gradient_[j], gradient_[j]);
    }
    const auto is_curved = curvature > 1e-12f;
    pair.weight = select(is_curved, 1.0f / curvature, Floats(0.0f));
    scale_ = select(is_curved, curvature / change_size, select(is_telling, 2.0f * scale_, scale_));
    reach_ = select(is_better, xsimd::min(2.0f * reach_, Floats(longest_reach)),
                    0.3f * xsimd::sqrt(step_size));
    value_ = select(is_better, value, value_);
  }

  Floats along(const FloatRows& other) const {
    Floats even = 0.0f, odd = 0.0f;
    for (size_t j = 0; j + 1 < n_; j += 2) {
      even = xsimd::fma(other[j], step_[j], even);
      odd = xsimd::fma(other[j + 1], step_[j + 1], odd);
    }
    return (n_ % 2 ? xsimd::fma(other[n_ - 1], step_[n_ - 1], even) : even) + odd;
  }

  void add(Floats factor, const FloatRows& other) {
    for (size_t j = 0; j < n_; ++j) step_[j] = xsimd::fma(factor, other[j], step_[j]);
  }

  static Floats weighted(const Pair& pair, Floats product) {
    return select(pair.weight > 0.0f, pair.weight * product, Floats(0.0f));
  }

  void aim() {
    for (size_t j = 0; j < n_; ++j) step_[j] = -gradient_[j];
    for (size_t age = 0; age < pairs; ++age) {
      Pair& pair = memory_[(newest_ + pairs - age) % pairs];
      pair.share = weighted(pair, along(pair.step));
      add(-pair.share, pair.change);
    }
    for (Floats& x : step_) x *= scale_;
    for (size_t age = pairs; age-- > 0;) {
      const Pair& pair = memory_[(newest_ + pairs - age) % pairs];
      add(pair.share - weighted(pair, along(pair.change)), pair.step);
    }
    const Floats length = xsimd::sqrt(along(step_));
    const auto is_sound = length < std::numeric_limits<float>::max();
    const Floats factor = select(length > reach_, reach_ / length, Floats(1.0f));
    for (Floats& x : step_) x = select(is_sound, factor * x, Floats(0.0f));
  }

  RoughEnergy<Space> energy_;
  const size_t n_;
  LaneAngles here_, trial_;
  FloatRows gradient_, trial_gradient_, step_;
  Floats value_ = unusable, scale_ = 0.0f, reach_ = 0.0f;
  std::array<Pair, pairs> memory_;
  size_t newest_ = 0;
};

}  // namespace revoada::REVOADA_ISA
