#pragma once

#include <complex>

namespace twofaced {

// The product, without the checks for infinities that make the operator slow.
template <class T>
std::complex<T> times(std::complex<T> a, std::complex<T> b)
{
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

} // namespace twofaced
