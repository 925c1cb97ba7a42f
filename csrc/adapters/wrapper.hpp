// The base of adapters that are called just as the objective inside them is.
#pragma once

#include "adapters/adapters.hpp"

namespace revoada {

class Wrapper : public Objective {
 public:
  explicit Wrapper(SharedObjective inner) : inner_(std::move(inner)) {}

  size_t granularity() const final { return inner_->granularity(); }
  bool calls_python() const final { return inner_->calls_python(); }
  bool point_by_point() const final { return inner_->point_by_point(); }

 protected:
  const SharedObjective inner_;
};

}  // namespace revoada
