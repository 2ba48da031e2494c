// Lets each file of a module add its own bindings, so that no list of them has to be kept.
#pragma once

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <vector>

namespace py = pybind11;

using Binder = void (*)(py::module_&);

inline std::vector<Binder>& binders()
{
    static std::vector<Binder> all;
    return all;
}

// Use as: TWOFACED_BIND(name, m) { m.def(...); }
#define TWOFACED_BIND(name, module)                                                                \
    static void bind_##name(py::module_&);                                                         \
    static const bool bound_##name = (binders().push_back(bind_##name), true);                     \
    static void bind_##name(py::module_& module)

using without_gil = py::call_guard<py::gil_scoped_release>;
