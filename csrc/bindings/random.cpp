#include <revoada.h>

#include "bindings/bindings.hpp"
#include "random/seed_sequence.hpp"

namespace revoada::bindings {
namespace {

// Calls `draw(count)`, which checks what the user's source returns. Python saves its state.
class PythonSource final : public Source {
 public:
  explicit PythonSource(py::object draw) : draw_(std::move(draw)) {}

  void fill(double* out, size_t count) override {
    const py::gil_scoped_acquire gil;
    const auto draws = draw_(count).cast<Array>();
    if (static_cast<size_t>(draws.size()) != count) throw py::value_error("wrong number of draws");
    std::copy_n(draws.data(), count, out);
  }

  void archive(Archive&) override {}

 private:
  py::object draw_;
};

std::unique_ptr<Source> make_source(const py::handle& description, const Key& key,
                                    const std::string& site) {
  if (!description.is_none() && !py::isinstance<py::dict>(description))
    return std::make_unique<PythonSource>(description.cast<py::object>());
  Settings settings =
      description.is_none() ? Settings() : to_settings(description.cast<py::dict>());
  if (splits_words(site)) settings.set("halves", 1.0);
  return active_kernels().make_source(settings, site_key(key, site));
}

// Fills an array of `count` rows from `write(out, rows)`, a few at a time so that Ctrl-C works.
template <class Write>
Array sample_rows(size_t count, size_t width, Write write) {
  const size_t chunk = std::max<size_t>(1, 512 / width);
  Buffer buffer = make_buffer(chunk * width);
  Array result(static_cast<py::ssize_t>(count * width));
  double* out = result.mutable_data();
  for (size_t first = 0; first < count; first += chunk) {
    const size_t rows = std::min(chunk, count - first);
    write(buffer.data(), rows);
    out = std::copy_n(buffer.data(), rows * width, out);
    check_signals();
  }
  return result;
}

Site open_site(const py::handle& source, const Key& key, const std::string& name) {
  return Site(make_source(source, key, name));
}

Array take(Site& site, size_t count) {
  return sample_rows(count, 1, [&](double* out, size_t n) { std::copy_n(site.take(n), n, out); });
}

// A site that users' compiled code can draw from, through the struct of revoada.h.
struct Stream {
  Site site;
  revoada_stream handle;

  static void fill(void* state, double* out, size_t count) {
    std::copy_n(static_cast<Site*>(state)->take(count), count, out);
  }
};

py::capsule open_stream(const py::dict& source, const Key& key) {
  auto stream = std::make_unique<Stream>(Stream{open_site(source, key, ""), {}});
  stream->handle = {&stream->site, Stream::fill};
  py::capsule capsule(&stream->handle, REVOADA_STREAM_NAME, [](PyObject* self) {
    delete static_cast<Stream*>(PyCapsule_GetContext(self));
  });
  PyCapsule_SetContext(capsule.ptr(), stream.release());
  return capsule;
}

Array levy_steps(const py::dict& options, const Key& key, size_t count) {
  Site body(active_kernels().make_source({}, site_key(key, "step")));  // With whole words.
  Site tail = open_site(py::none(), key, "step_tail");
  return sample_rows(count, 1, active_kernels().levy_steps(to_settings(options), body, tail));
}

Array unit_vectors(size_t dimension, const Key& key, size_t count) {
  Site site = open_site(py::none(), key, "direction");
  return sample_rows(count, dimension, [&](double* out, size_t rows) {
    for (size_t i = 0; i < rows; ++i)
      active_kernels().unit_vector(site, out + i * dimension, dimension);
  });
}

}  // namespace

Sites::SourceFactory source_factory(const py::dict& sources, const Key& key) {
  return [sources, key](const std::string& site) {
    const py::gil_scoped_acquire gil;
    return make_source(sources[py::str(site)], key, site);
  };
}

void bind_random(py::module_& module) {
  module.def("key_of_seed", key_of_seed, "seed"_a);
  py::class_<Site>(module, "Site")
      .def(py::init(&open_site), "source"_a, "key"_a, "name"_a)
      .def("take", take, "count"_a)
      .def("save", [](Site& site) { return saved_by([&](Archive x) { site.archive(x); }); })
      .def(
          "restore",
          [](Site& site, const SavedFields& state) {
            restore_by([&](Archive x) { site.archive(x); }, state);
          },
          "state"_a);
  module.def("open_stream", open_stream, "source"_a, "key"_a);
  module.def("levy_steps", levy_steps, "options"_a, "key"_a, "count"_a);
  module.def("unit_vectors", unit_vectors, "dimension"_a, "key"_a, "count"_a);
}

}  // namespace revoada::bindings
