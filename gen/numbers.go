package main

import (
	"fmt"

	"github.com/dave/jennifer/jen"
)

// A number is one row of the accessor matrix.
type number struct {
	name   string // as in GetInt24LE
	goType string
	size   int // in bytes
	little bool
}

// numbers lists the rows. Those wider than a byte come in both byte orders.
func numbers() (all []number) {
	for _, n := range []number{
		{name: "Byte", goType: "byte", size: 1},
		{name: "Bool", goType: "bool", size: 1},
		{name: "Int8", goType: "int8", size: 1},
		{name: "Int16", goType: "int16", size: 2},
		{name: "Uint16", goType: "uint16", size: 2},
		{name: "Int24", goType: "int32", size: 3},
		{name: "Uint24", goType: "uint32", size: 3},
		{name: "Int32", goType: "int32", size: 4},
		{name: "Uint32", goType: "uint32", size: 4},
		{name: "Int64", goType: "int64", size: 8},
		{name: "Uint64", goType: "uint64", size: 8},
		{name: "Float32", goType: "float32", size: 4},
		{name: "Float64", goType: "float64", size: 8},
	} {
		all = append(all, n)
		if n.size > 1 {
			all = append(all, number{n.name + "LE", n.goType, n.size, true})
		}
	}
	return all
}

// describe names the number in a doc comment.
func (n number) describe() string {
	switch {
	case n.goType == "bool":
		return "one-byte bool"
	case n.size == 1:
		return n.goType
	}
	return choose(n.little, "little-endian ", "big-endian ") + choose(n.size == 3, "24-bit ", "") + n.goType
}

// codec returns the template function with the given prefix for this width and order.
func (n number) codec(prefix string) *jen.Statement {
	return jen.Id(fmt.Sprint(prefix, 8*n.size, choose(n.little, "LE", "")))
}

// load reads the number from some bytes, and store writes the parameter v to them.
func (n number) load(p jen.Code) *jen.Statement  { return n.fromBits(n.codec("load").Call(p)) }
func (n number) store(p jen.Code) *jen.Statement { return n.codec("store").Call(p, n.toBits()) }

// fromBits converts what a loader returns to the number's type.
func (n number) fromBits(bits *jen.Statement) *jen.Statement {
	switch {
	case n.goType == "uint64":
		return bits
	case n.goType == "bool":
		return bits.Op("!=").Lit(0)
	case n.goType == "float32":
		return jen.Qual("math", "Float32frombits").Call(jen.Uint32().Call(bits))
	case n.goType == "float64":
		return jen.Qual("math", "Float64frombits").Call(bits)
	case n.goType == "int32" && n.size == 3:
		return jen.Int32().Call(bits).Op("<<").Lit(8).Op(">>").Lit(8)
	}
	return jen.Id(n.goType).Call(bits)
}

// toBits converts the parameter v to what a storer takes.
func (n number) toBits() *jen.Statement {
	v := jen.Id("v")
	switch n.goType {
	case "uint64":
		return v
	case "bool":
		return jen.Id("boolBits").Call(v)
	case "float32":
		v = jen.Qual("math", "Float32bits").Call(v)
	case "float64":
		return jen.Qual("math", "Float64bits").Call(v)
	}
	return jen.Uint64().Call(v)
}

// short names the error for too few readable bytes. io.ByteReader wants io.EOF.
func (n number) short() string { return choose(n.name == "Byte", "EOF", "ErrUnexpectedEOF") }
