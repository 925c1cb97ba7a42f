// What Python needs from the search for a fold.
#pragma once

#include <vector>

#include "core/archive.hpp"

namespace revoada {

class FoldSearch {
 public:
  virtual ~FoldSearch() = default;

  // Works for about this long, or until the budget or the target is reached.
  virtual void advance(double seconds) = 0;

  virtual bool done() const = 0;
  virtual size_t evaluations() const = 0;
  virtual double energy() const = 0;

  // The best fold, in the model's variables. Empty before the first.
  virtual std::vector<double> angles() const = 0;

  virtual void archive(Archive archive) = 0;
};

}  // namespace revoada
