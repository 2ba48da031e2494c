#include "kernels/isa.h"
#include "registry.h"

PYBIND11_MODULE(_kernels, m)
{
    m.doc() = "The C++ coders. They need no GNU Radio.";
    m.def("instruction_sets", twofaced::instruction_sets);
    m.def("instruction_set", twofaced::instruction_set);
    m.def("set_instruction_set", twofaced::set_instruction_set);
    for (const Binder bind : binders())
        bind(m);
}
