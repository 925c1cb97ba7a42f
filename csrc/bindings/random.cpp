#include "bindings/bindings.hpp"

namespace revoada::bindings {

std::unique_ptr<Source> make_source(const py::handle& description, const Key& key) {
  if (description.is_none()) return active_kernels().make_source({}, key);
  return active_kernels().make_source(to_settings(description.cast<py::dict>()), key);
}

void bind_random(py::module_& module) {
  module.def(
      "sample",
      [](const py::object& source, const Key& key, const std::string& site_name, size_t count) {
        constexpr size_t chunk = 1024;
        Site site(make_source(source, site_key(key, site_name)));
        Array draws(static_cast<py::ssize_t>(count));
        for (size_t first = 0; first < count; first += chunk) {
          const size_t size = std::min(chunk, count - first);
          std::copy_n(site.take(size), size, draws.mutable_data() + first);
          if (PyErr_CheckSignals() != 0) throw py::error_already_set();
        }
        return draws;
      },
      "source"_a, "key"_a, "site"_a, "count"_a);
}

}  // namespace revoada::bindings
