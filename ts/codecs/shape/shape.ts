export type IntegerKind = 'u8' | 'u16' | 'u32' | 'u64' | 'u128' | 'i8' | 'i16' | 'i32' | 'i64' | 'i128' | 'int'

export type ScalarKind =
  IntegerKind | 'f32' | 'f64' | 'bool' | 'char' | 'string' | 'bytes' | 'date' | 'uuid' | 'json' | 'unit'

/** One type. A number stands for the node at that position in the same {@link Shape}. */
export type ShapeNode =
  | ScalarKind
  | { readonly option: number }
  | { readonly vec: number }
  | { readonly set: number }
  | { readonly array: readonly [item: number, length: number] }
  | { readonly tuple: readonly number[] }
  | { readonly map: readonly [key: number, value: number] }
  | { readonly struct: readonly (readonly [name: string, node: number])[] }
  | { readonly enum: readonly string[] }
  | { readonly union: readonly (readonly [name: string, node: number])[] }

/**
 * A schema as JSON: what the catalog stores and what the Rust core walks.
 *
 * The root is node 0. The table is flat, so a recursive type is a cycle of positions. `enum` is
 * fieldless and `union` is an enum with data. Defaults change no byte and are not part of a shape.
 */
export type Shape = readonly ShapeNode[]
