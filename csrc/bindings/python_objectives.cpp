// Objectives that call Python. They run with the GIL held.
#include "bindings/bindings.hpp"

namespace revoada::bindings {
namespace {

// `fun(x, *args)`, and a Python function that converts, or explains, what it returns.
class PythonObjective : public Objective {
 public:
  PythonObjective(py::object fun, py::tuple args, py::object convert)
      : convert_(std::move(convert)), fun_(std::move(fun)), args_(std::move(args)) {}

  bool calls_python() const final { return true; }

 protected:
  py::object call(py::handle x) const {
    if (!args_.empty()) return fun_(x, *args_);
    PyObject* result = PyObject_CallOneArg(fun_.ptr(), x.ptr());
    if (!result) throw py::error_already_set();
    return py::reinterpret_steal<py::object>(result);
  }

  py::object convert_;

 private:
  py::object fun_;
  py::tuple args_;
};

class PointObjective final : public PythonObjective {
 public:
  using PythonObjective::PythonObjective;

  void evaluate(Rows points, Score* scores, Evaluation& evaluation) const override {
    for (size_t i = 0; i < points.count; evaluation.completed = ++i) {
      py::object value = call(fresh_array(points[i], points.columns));
      if (!PyFloat_Check(value.ptr())) value = py::float_(convert_(value));
      scores[i] = {PyFloat_AS_DOUBLE(value.ptr()), 0.0};
    }
  }

 private:
  // pybind11's constructor allocates shape and stride vectors, which would double this cost.
  py::object fresh_array(const double* values, size_t count) const {
    const auto& numpy = py::detail::npy_api::get();
    const auto length = static_cast<Py_intptr_t>(count);
    PyObject* array = numpy.PyArray_NewFromDescr_(numpy.PyArray_Type_, float64_.inc_ref().ptr(), 1,
                                                  &length, nullptr, nullptr, 0, nullptr);
    if (!array) throw py::error_already_set();
    std::memcpy(py::detail::array_proxy(array)->data, values, count * sizeof(double));
    return py::reinterpret_steal<py::object>(array);
  }

  py::dtype float64_ = py::dtype::of<double>();
};

class BatchObjective final : public PythonObjective {
 public:
  using PythonObjective::PythonObjective;

  void evaluate(Rows points, Score* scores, Evaluation&) const override {
    const auto values = convert_(call(to_array(points)), points.count).cast<Array>();
    for (size_t i = 0; i < points.count; ++i) scores[i] = {values.at(i), 0.0};
  }

  size_t granularity() const override { return whole_batch; }
};

template <class Kind>
std::shared_ptr<Objective> make(py::object fun, py::tuple args, py::object convert) {
  return std::make_shared<Kind>(std::move(fun), std::move(args), std::move(convert));
}

}  // namespace

void bind_python_objectives(py::module_& module) {
  module.def("point_objective", make<PointObjective>, "fun"_a, "args"_a, "convert"_a);
  module.def("batch_objective", make<BatchObjective>, "fun"_a, "args"_a, "convert"_a);
}

}  // namespace revoada::bindings
