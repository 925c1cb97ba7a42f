#include "bindings/bindings.hpp"

namespace revoada::bindings {
namespace {

// Turns maximizing into minimizing.
class Negated final : public Objective {
 public:
  explicit Negated(std::shared_ptr<Objective> inner) : inner_(std::move(inner)) {}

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
  std::shared_ptr<Objective> inner_;
};

// Copies a few rows at a time, which keeps them in the cache and lets Ctrl-C through.
Array evaluate(const Objective& objective, const Array& points, std::uint64_t noise_key,
               size_t first_number) {
  if (points.ndim() != 2) throw py::value_error("expected one point per row");
  const auto count = static_cast<size_t>(points.shape(0));
  const auto columns = static_cast<size_t>(points.shape(1));
  Array values(points.shape(0));
  Matrix rows(std::min<size_t>(count, 4 * block), columns);
  std::vector<Score> scores(rows.rows());
  Evaluation evaluation;
  evaluation.noise_key = noise_key;
  for (size_t first = 0; first < count; first += rows.rows()) {
    rows.resize(std::min(rows.rows(), count - first));
    for (size_t i = 0; i < rows.rows(); ++i) rows.set_row(i, points.data() + (first + i) * columns);
    evaluation.first_number = first_number + first;
    objective.evaluate(rows.view(), scores.data(), evaluation);
    for (size_t i = 0; i < rows.rows(); ++i) values.mutable_data()[first + i] = scores[i].value;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
  }
  return values;
}

}  // namespace

void bind_objectives(py::module_& module) {
  using Shared = std::shared_ptr<Objective>;
  py::class_<Objective, Shared>(module, "Objective")
      .def("evaluate", evaluate, "points"_a, "noise_key"_a, "first_number"_a)
      .def("negated", [](Shared self) -> Shared { return std::make_shared<Negated>(self); });

  module.def(
      "native_objective",
      [](const std::string& kernel, const py::dict& settings) -> Shared {
        return active_kernels().make_objective(kernel, to_settings(settings));
      },
      "kernel"_a, "settings"_a);
}

}  // namespace revoada::bindings
