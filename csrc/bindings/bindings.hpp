// What the binding files share: conversions, and each area's entry point.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "dispatch/kernels.hpp"

namespace revoada::bindings {

namespace py = pybind11;
using namespace py::literals;

using Array = py::array_t<double, py::array::c_style | py::array::forcecast>;

// Numbers, strings and arrays. None means that a setting is absent.
Settings to_settings(const py::dict& values);

Matrix to_matrix(const Array& rows);
Array to_array(Rows rows);
Array to_array(std::span<const double> values);

// Throws if a signal's handler raises, as Ctrl-C's does.
inline void check_signals() {
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

template <class Work>
auto without_gil(Work work) {
  const py::gil_scoped_release released;
  return work();
}

// From a description for each site.
Sites::SourceFactory source_factory(const py::dict& sources, const Key& key);

// The kernel is a built-in method's name, or a function that begins a Python method's driver.
MethodMaker method_maker(const py::object& kernel, const py::dict& options);
py::object driver_of(const Method& method);

// An archive's fields, as arrays by name.
using Words = py::array_t<std::uint64_t, py::array::c_style | py::array::forcecast>;
using SavedFields = std::map<std::string, Words>;
SavedFields saved_by(const std::function<void(Archive)>& archive);
void restore_by(const std::function<void(Archive)>& archive, const SavedFields& state);

void bind_random(py::module_& module);
void bind_objectives(py::module_& module);
void bind_python_objectives(py::module_& module);
void bind_compiled_objectives(py::module_& module);
void bind_descent(py::module_& module);
void bind_observers(py::module_& module);
void bind_dynamics(py::module_& module);
void bind_folding(py::module_& module);
void bind_run(py::module_& module);
void bind_sysid(py::module_& module);

}  // namespace revoada::bindings
