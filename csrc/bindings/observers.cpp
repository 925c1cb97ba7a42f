#include "bindings/bindings.hpp"

namespace revoada::bindings {
namespace {

// It keeps the GIL: a sample takes microseconds, and the tracker is not for two threads at once.
class StatefulTracker {
 public:
  StatefulTracker(const py::dict& map, const py::dict& settings, const py::dict& method,
                  const py::dict& sources, const Key& key)
      : tracker_(active_kernels().make_tracker(to_settings(map), to_settings(settings),
                                               to_settings(method), source_factory(sources, key))),
        state_(to_settings(map).numbers("state")) {}

  // A row for each row of data: the state, its residual and its flag. NaN is no estimate.
  Array track(const Array& data) {
    const size_t n = tracker_->states(), width = tracker_->data_size();
    if (data.ndim() != 2 || static_cast<size_t>(data.shape(1)) != width || state_.size() != n)
      throw py::value_error("the data have the wrong shape");
    const auto count = static_cast<size_t>(data.shape(0));
    Array results({count, n + 2});
    double* out = results.mutable_data();
    for (size_t k = 0; k < count; ++k, out += n + 2) {
      const Verdict verdict = tracker_->update(data.data() + k * width, state_.data());
      out[n] = verdict.residual, out[n + 1] = verdict.flagged;
      for (size_t j = 0; j < n; ++j) out[j] = std::isnan(out[n]) ? not_a_number : state_[j];
      check_signals();
    }
    return results;
  }

 private:
  std::unique_ptr<Tracker> tracker_;
  std::vector<double> state_;
};

}  // namespace

void bind_observers(py::module_& module) {
  py::class_<StatefulTracker>(module, "Tracker")
      .def(py::init<const py::dict&, const py::dict&, const py::dict&, const py::dict&,
                    const Key&>(),
           "map"_a, "settings"_a, "method"_a, "sources"_a, "key"_a)
      .def("track", &StatefulTracker::track, "data"_a);
}

}  // namespace revoada::bindings
