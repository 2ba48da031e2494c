// Gives a C++ coder the interface that its numpy twin has.
#pragma once

#include "array.h"
#include "kernels/coder.h"

// Calls write(sink) without the GIL, and returns what it wrote.
template <class T, class Write>
Array<T> collect(Write write)
{
    twofaced::Sink<T> sink;
    {
        const py::gil_scoped_release released;
        write(sink);
    }
    Array<T> items(sink.queued());
    sink.open(items.mutable_data(), items.size());
    return items;
}

template <class Coder>
py::class_<Coder> bind_coder(py::module_& m, const char* name)
{
    using Output = typename Coder::Output;
    return py::class_<Coder>(m, name)
        .def_property_readonly("lookahead", &Coder::lookahead)
        .def("push",
             [](Coder& coder, const Array<typename Coder::Input>& chunk) {
                 return collect<Output>(
                     [&](auto& sink) { coder.push(chunk.data(), chunk.size(), sink); });
             })
        .def("finish",
             [](Coder& coder) { return collect<Output>([&](auto& sink) { coder.finish(sink); }); });
}
