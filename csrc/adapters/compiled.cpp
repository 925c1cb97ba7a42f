// Users' compiled functions. They get copies, since nothing stops them from writing.
#include "adapters/adapters.hpp"

namespace revoada {
namespace {

class CompiledPoint final : public Objective {
 public:
  CompiledPoint(PointFunction* function, void* user_data)
      : function_(function), user_data_(user_data) {}

  void evaluate(Rows points, Score* scores, Evaluation& evaluation) const override {
    double* x = room_for<double>(points.columns, evaluation.scratch);
    for (size_t i = 0; i < points.count; ++i) {
      std::copy_n(points[i], points.columns, x);
      scores[i] = {function_(x, points.columns, user_data_), 0.0};
    }
  }

 private:
  PointFunction* function_;
  void* user_data_;
};

class CompiledBatch final : public Objective {
 public:
  CompiledBatch(BatchFunction* function, void* user_data)
      : function_(function), user_data_(user_data) {}

  void evaluate(Rows points, Score* scores, Evaluation& evaluation) const override {
    const size_t rows = points.count, n = points.columns;
    double *x = room_for<double>(rows * (n + 1), evaluation.scratch), *values = x + rows * n;
    for (size_t i = 0; i < rows; ++i) std::copy_n(points[i], n, x + i * n);
    std::fill_n(values, rows, not_a_number);
    function_(x, rows, n, values, user_data_);
    for (size_t i = 0; i < rows; ++i) scores[i] = {values[i], 0.0};
  }

 private:
  BatchFunction* function_;
  void* user_data_;
};

}  // namespace

SharedObjective compiled(PointFunction* function, void* user_data) {
  return std::make_shared<CompiledPoint>(function, user_data);
}

SharedObjective compiled(BatchFunction* function, void* user_data) {
  return std::make_shared<CompiledBatch>(function, user_data);
}

}  // namespace revoada
