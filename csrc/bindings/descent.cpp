#include "bindings/bindings.hpp"

namespace revoada::bindings {
namespace {

const Differentiable& differentiable(const Objective& objective) {
  const auto* function = dynamic_cast<const Differentiable*>(&objective);
  if (!function) throw py::type_error("this objective has no gradient");
  return *function;
}

py::tuple value_and_gradient(const Objective& objective, const Array& x) {
  const Differentiable& function = differentiable(objective);
  const size_t n = function.dimension();
  if (static_cast<size_t>(x.size()) != n) throw py::value_error("wrong number of variables");
  Buffer point = make_buffer(n), gradient = point, scratch;
  std::copy_n(x.data(), n, point.begin());
  const double value =
      without_gil([&] { return function.value_at(point.data(), gradient.data(), scratch); });
  return py::make_tuple(value, to_array(std::span(gradient).first(n)));
}

struct OwningDescent {
  SharedObjective objective;
  std::unique_ptr<Descent> descent;

  OwningDescent(SharedObjective function, const py::dict& settings)
      : objective(std::move(function)),
        descent(active_kernels().make_descent(differentiable(*objective), to_settings(settings))) {}

  // The next point and its value.
  py::tuple next() {
    if (!without_gil([this] { return descent->step(); })) throw py::stop_iteration();
    return py::make_tuple(
        to_array(std::span(descent->point(), differentiable(*objective).dimension())),
        descent->value());
  }
};

}  // namespace

void bind_descent(py::module_& module) {
  module.def("value_and_gradient", value_and_gradient, "objective"_a, "x"_a);
  py::class_<OwningDescent>(module, "Descent")
      .def(py::init<SharedObjective, const py::dict&>(), "objective"_a, "settings"_a)
      .def("__iter__", [](py::object self) { return self; })
      .def("__next__", &OwningDescent::next);
}

}  // namespace revoada::bindings
