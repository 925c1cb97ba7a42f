// Adapters that add to an objective's readings.
#include "adapters/wrapper.hpp"

namespace revoada {
namespace {

class AsLimit final : public Wrapper {
 public:
  AsLimit(SharedObjective inner, double weight) : Wrapper(std::move(inner)), weight_(weight) {}

  void evaluate(Rows points, Score* scores, Evaluation& evaluation) const override {
    inner_->evaluate(points, scores, evaluation);
    for (size_t i = 0; i < points.count; ++i)
      scores[i].violation += evaluation.note_limit(i, weight_ * scores[i].value);
  }

 private:
  double weight_;
};

class WithSlopes final : public Wrapper {
 public:
  WithSlopes(SharedObjective inner, std::shared_ptr<Mapping> slopes, bool has_value,
             size_t equalities)
      : Wrapper(std::move(inner)),
        slopes_(std::move(slopes)),
        of_value_(has_value * slopes_->inputs()),
        of_equalities_(equalities * slopes_->inputs()) {}

  void evaluate(Rows points, Score* scores, Evaluation& evaluation) const override {
    inner_->evaluate(points, scores, evaluation);
    if (!evaluation.readings || !evaluation.readings->wants_slopes) return;
    const size_t width = slopes_->outputs();
    evaluation.table.resize(points.count * width);
    slopes_->apply(points, evaluation.table.data(), evaluation.scratch);
    for (size_t i = 0; i < points.count; ++i) {
      Reading& reading = evaluation.readings->to_write(evaluation.first_number + i);
      const double *first = &evaluation.table[i * width], *end = first + width;
      const auto append = [](std::vector<double>& to, const double* from, const double* until) {
        to.insert(to.end(), from, until);
      };
      append(reading.slopes, first, first + of_value_);
      append(reading.limits.slopes, first + of_value_, end - of_equalities_);
      append(reading.equalities.slopes, end - of_equalities_, end);
    }
  }

 private:
  std::shared_ptr<Mapping> slopes_;
  size_t of_value_, of_equalities_;  // Numbers in a row.
};

}  // namespace

SharedObjective as_limit(SharedObjective inner, double weight) {
  return std::make_shared<AsLimit>(std::move(inner), weight);
}

SharedObjective with_slopes(SharedObjective inner, std::shared_ptr<Mapping> slopes, bool has_value,
                            size_t equalities) {
  return std::make_shared<WithSlopes>(std::move(inner), std::move(slopes), has_value, equalities);
}

}  // namespace revoada
