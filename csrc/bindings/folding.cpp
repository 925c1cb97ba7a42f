#include "bindings/bindings.hpp"

namespace revoada::bindings {

void bind_folding(py::module_& module) {
  py::class_<FoldSearch>(module, "FoldSearch")
      .def(py::init([](const py::dict& settings, const Key& key) {
             return active_kernels().make_fold_search(to_settings(settings), key);
           }),
           "settings"_a, "key"_a)
      .def("advance", &FoldSearch::advance, "seconds"_a, py::call_guard<py::gil_scoped_release>())
      .def("save", [](FoldSearch& self) { return saved_by([&](Archive x) { self.archive(x); }); })
      .def(
          "restore",
          [](FoldSearch& self, const SavedFields& state) {
            restore_by([&](Archive x) { self.archive(x); }, state);
          },
          "state"_a)
      .def_property_readonly("done", &FoldSearch::done)
      .def_property_readonly("evaluations", &FoldSearch::evaluations)
      .def_property_readonly("energy", &FoldSearch::energy)
      .def_property_readonly("angles",
                             [](const FoldSearch& self) { return to_array(self.angles()); });
}

}  // namespace revoada::bindings
