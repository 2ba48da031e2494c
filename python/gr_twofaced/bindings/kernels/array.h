// One-dimensional numpy arrays, through the buffer protocol.
//
// pybind11's own array type reads numpy's C structures, and before 2.12 gives wrong data in silence
// under numpy 2. We have to use GNU Radio's pybind11, whichever numpy the user has.
#pragma once

#include "registry.h"

template <class T>
class Array
{
public:
    Array() = default;
    explicit Array(size_t size) { adopt("empty", py::int_(size), true); }

    // Shares the memory of a contiguous array of T, and converts anything else.
    explicit Array(py::handle values) { adopt("ascontiguousarray", values, false); }

    size_t size() const { return size_; }
    const T* data() const { return data_; }
    T* mutable_data() { return data_; }
    T& mutable_at(size_t i) { return data_[i]; }
    py::object object() const { return array_; }

private:
    void adopt(const char* maker, py::handle argument, bool writable)
    {
        array_ =
            py::module_::import("numpy").attr(maker)(argument, py::format_descriptor<T>::format());
        const py::buffer_info info = py::buffer(array_).request(writable);
        data_ = static_cast<T*>(info.ptr);
        size_ = info.size;
    }

    py::object array_;
    T* data_ = nullptr;
    size_t size_ = 0;
};

template <class T>
struct pybind11::detail::type_caster<Array<T>> {
    PYBIND11_TYPE_CASTER(Array<T>, _("numpy.ndarray"));

    bool load(handle source, bool)
    {
        value = Array<T>(source);
        return true;
    }

    static handle cast(const Array<T>& array, return_value_policy, handle)
    {
        return array.object().release();
    }
};
