// The crossovers and mutations of the genetic algorithm, for each coding (Berci 2008).
#pragma once

#include <memory>

#include "run/method.hpp"

namespace revoada::REVOADA_ISA {

struct Parents {
  const double *first, *second;
  bool first_is_better;
};

class Coding {
 public:
  virtual ~Coding() = default;

  // Whether a crossover makes two children. If so, it writes both.
  virtual bool makes_pairs() const = 0;
  virtual void cross(Parents parents, double* child, double* sibling) = 0;
  virtual void mutate(double* child, double progress) = 0;

  // Moves a point to the nearest one that this coding can hold.
  virtual void snap(double*) const {}
};

std::unique_ptr<Coding> make_real_coding(const Setup& setup);
std::unique_ptr<Coding> make_binary_coding(const Setup& setup);

}  // namespace revoada::REVOADA_ISA
