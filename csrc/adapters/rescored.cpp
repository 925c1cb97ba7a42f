#include "adapters/adapters.hpp"

namespace revoada {
namespace {

// Adjusts each score that `inner` gives, also those that it finished before it threw.
template <class Adjust>
void evaluate_and_adjust(const Objective& inner, Rows points, Score* scores, Evaluation& evaluation,
                         Adjust adjust) {
  try {
    inner.evaluate(points, scores, evaluation);
  } catch (...) {
    for (size_t i = 0; i < evaluation.completed; ++i) adjust(i);
    throw;
  }
  for (size_t i = 0; i < points.count; ++i) adjust(i);
}

class Negated final : public Objective {
 public:
  explicit Negated(SharedObjective inner) : inner_(std::move(inner)) {}

  void evaluate(Rows points, Score* scores, Evaluation& evaluation) const override {
    evaluate_and_adjust(*inner_, points, scores, evaluation,
                        [scores](size_t i) { scores[i].value = -scores[i].value; });
  }

  size_t granularity() const override { return inner_->granularity(); }
  bool calls_python() const override { return inner_->calls_python(); }

 private:
  SharedObjective inner_;
};

class Constrained final : public Objective {
 public:
  Constrained(SharedObjective inner, std::vector<SharedObjective> constraints)
      : inner_(std::move(inner)), constraints_(std::move(constraints)) {}

  // The constraints go first, so that every finished value has its violation.
  void evaluate(Rows points, Score* scores, Evaluation& evaluation) const override {
    std::vector<double>& violations = evaluation.violations;
    violations.assign(points.count, 0.0);
    for (const SharedObjective& constraint : constraints_) {
      try {
        constraint->evaluate(points, scores, evaluation);
      } catch (...) {
        evaluation.completed = 0;
        throw;
      }
      for (size_t i = 0; i < points.count; ++i) violations[i] += violation_of(scores[i].value);
    }
    evaluation.completed = 0;
    evaluate_and_adjust(*inner_, points, scores, evaluation,
                        [&](size_t i) { scores[i].violation = violations[i]; });
  }

  size_t granularity() const override { return inner_->granularity(); }

  bool calls_python() const override {
    return inner_->calls_python() || std::any_of(constraints_.begin(), constraints_.end(),
                                                 [](const auto& g) { return g->calls_python(); });
  }

 private:
  SharedObjective inner_;
  std::vector<SharedObjective> constraints_;
};

}  // namespace

SharedObjective negated(SharedObjective inner) {
  return std::make_shared<Negated>(std::move(inner));
}

SharedObjective constrained(SharedObjective inner, std::vector<SharedObjective> constraints) {
  return std::make_shared<Constrained>(std::move(inner), std::move(constraints));
}

}  // namespace revoada
