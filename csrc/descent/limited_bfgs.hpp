// L-BFGS (Liu and Nocedal 1989). Its full step is usually right, so it only backs off from it.
#pragma once

#include "descent/gradient_descent.hpp"
#include "descent/limited_memory.hpp"

namespace revoada::REVOADA_ISA {

class LimitedBfgs final : public GradientDescent {
 public:
  // No step moves the point further than `reach`.
  LimitedBfgs(const Differentiable& function, size_t memory, double reach)
      : GradientDescent(function),
        memory_(n_, memory),
        reach_(reach),
        step_(make_buffer(n_)),
        change_(step_) {}

  void start(const double* x) override {
    GradientDescent::start(x);
    memory_.clear();
  }

  bool step() override {
    if (advance()) return true;
    if (memory_.empty()) return false;
    memory_.clear();
    return advance();
  }

 private:
  bool advance() {
    aim_downhill();
    if (!memory_.empty()) memory_.apply(direction_.data(), memory_.newest_scale());
    const double size = std::sqrt(inner(direction_, direction_)), fall = slope();
    if (!(fall < 0.0 && size < infinity)) return false;
    double length = std::min(1.0, (memory_.empty() ? std::min(reach_, 1.0) : reach_) / size);
    for (int tries = 0; !(probe(length, true) < here_.value + 1e-4 * length * fall); ++tries) {
      if (tries == 20) return false;
      const double parabola = -0.5 * fall * length / (other_.value - here_.value - fall * length);
      length *= parabola > 0.1 ? std::min(parabola, 0.5) : 0.1;
    }
    move();
    difference(&Place::x, step_);
    difference(&Place::gradient, change_);
    // Where the function curves downwards, the old pairs would keep the steps needlessly short.
    if (!memory_.add(step_.data(), change_.data())) memory_.stretch(2.0);
    return true;
  }

  LimitedMemory memory_;
  double reach_;
  Buffer step_, change_;
};

}  // namespace revoada::REVOADA_ISA
