#include "bindings/bindings.hpp"

namespace revoada::bindings {

void bind_folding(py::module_& module) {
  py::class_<Folder>(module, "Folder")
      .def(py::init([](const py::dict& settings, const Key& key) {
             return active_kernels().make_folder(to_settings(settings), key);
           }),
           "settings"_a, "key"_a)
      .def("advance", &Folder::advance, "seconds"_a, py::call_guard<py::gil_scoped_release>())
      .def_property_readonly("done", &Folder::done)
      .def_property_readonly("evaluations", &Folder::evaluations)
      .def_property_readonly("energy", &Folder::energy)
      .def_property_readonly("angles", [](const Folder& self) { return to_array(self.angles()); });
}

}  // namespace revoada::bindings
