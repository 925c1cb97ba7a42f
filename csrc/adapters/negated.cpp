#include "adapters/adapters.hpp"

namespace revoada {
namespace {

class Negated final : public Objective {
 public:
  explicit Negated(SharedObjective inner) : inner_(std::move(inner)) {}

  void evaluate(Rows points, Score* scores, Evaluation& evaluation) const override {
    const auto negate = [scores](size_t count) {
      for (size_t i = 0; i < count; ++i) scores[i].value = -scores[i].value;
    };
    try {
      inner_->evaluate(points, scores, evaluation);
    } catch (...) {
      negate(evaluation.completed);
      throw;
    }
    negate(points.count);
  }

  size_t granularity() const override { return inner_->granularity(); }
  bool calls_python() const override { return inner_->calls_python(); }

 private:
  SharedObjective inner_;
};

}  // namespace

SharedObjective negated(SharedObjective inner) {
  return std::make_shared<Negated>(std::move(inner));
}

}  // namespace revoada
