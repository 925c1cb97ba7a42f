// What every descent keeps: a point with its value and gradient, and a direction to go in.
#pragma once

#include <memory>

#include "core/score.hpp"
#include "core/settings.hpp"
#include "descent/differentiable.hpp"
#include "simd/vec.hpp"

namespace revoada::REVOADA_ISA {

class GradientDescent : public Descent {
 public:
  const double* point() const final { return here_.x.data(); }
  double value() const final { return here_.value; }
  size_t evaluations() const { return evaluations_; }

  virtual void start(const double* x) {
    std::copy_n(x, n_, here_.x.begin());
    evaluate(here_);
    aim_downhill();
  }

 protected:
  struct Place {
    Buffer x, gradient;
    double value = infinity;
  };

  explicit GradientDescent(const Differentiable& function)
      : n_(function.dimension()),
        here_{make_buffer(n_), make_buffer(n_)},
        other_(here_),
        direction_(make_buffer(n_)),
        function_(function) {}

  // Sets `other_` to the point at `length` along the direction. NaN counts as infinity.
  double probe(double length, bool with_gradient) {
    assign(other_.x.data(), n_,
           [&](size_t j) { return fma(length, load(&direction_[j]), load(&here_.x[j])); });
    return evaluate(other_, with_gradient);
  }

  // Goes to the last probe; `other_` is then the place that was left.
  void move() { std::swap(here_, other_); }

  // The direction becomes minus the gradient, plus `memory` times the last direction.
  void aim_downhill(double memory = 0.0) {
    assign(direction_.data(), n_, [&](size_t j) {
      return memory == 0.0 ? -load(&here_.gradient[j])
                           : memory * load(&direction_[j]) - load(&here_.gradient[j]);
    });
  }

  // What the last move changed: of the point, or of the gradient.
  void difference(Buffer Place::* part, Buffer& out) const {
    assign(out.data(), n_,
           [&](size_t j) { return load(&(here_.*part)[j]) - load(&(other_.*part)[j]); });
  }

  double inner(const Buffer& a, const Buffer& b) const { return dot(a.data(), b.data(), n_); }
  double slope() const { return inner(direction_, here_.gradient); }

  const size_t n_;
  Place here_, other_;
  Buffer direction_;

 private:
  double evaluate(Place& place, bool with_gradient = true) {
    ++evaluations_;
    const double value = function_.value_at(
        place.x.data(), with_gradient ? place.gradient.data() : nullptr, scratch_);
    return place.value = std::isnan(value) ? infinity : value;
  }

  const Differentiable& function_;
  Buffer scratch_;
  size_t evaluations_ = 0;
};

// Reads `trainer`, `start` and `rate`. The function must outlive the descent.
std::unique_ptr<Descent> make_descent(const Differentiable& function, const Settings& settings);

}  // namespace revoada::REVOADA_ISA
