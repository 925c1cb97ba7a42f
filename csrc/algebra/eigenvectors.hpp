// The eigenvectors of a symmetric matrix, from Eigen.
#pragma once

#include "core/matrix.hpp"

namespace revoada {

// A unit vector in each row of `vectors`, by rising eigenvalue. Only the upper triangle is read.
// If it fails, as on NaN, it returns false and leaves the results as they were.
bool eigenvectors(const Matrix& symmetric, Matrix& vectors, double* values = nullptr);

}  // namespace revoada
