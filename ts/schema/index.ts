// `pulka/schema`: everything that declares data. It loads no native code and nothing of Node's.
export { Entity } from '../entity/entity.js'
export type { DeleteBehaviour, ReferenceOptions, Relation, RelationOptions } from '../entity/relations.js'
export { children, reference, sibling } from '../entity/relations.js'
export type {
  EntityBase,
  EntityClass,
  EntityInstance,
  EntityOptions,
  EntityRef,
  FieldsOf,
  IndexDeclaration,
  IndexNameOf,
  IndexValueOf,
  InputOf,
  KeyFieldOf,
  KeyInputOf,
  KeyOf,
  KeyOfPointer,
  Migration,
  Pointer,
  Ref,
} from '../entity/types.js'
export type { ErrorCode } from '../errors.js'
export { PulkaError } from '../errors.js'
export { decode, decodeKey, encode, encodeKey } from './encode.js'
export type { StandardProps, StandardResult } from './standard.js'
export type { SchemaBuilders } from './t.js'
export { t } from './t.js'
export type {
  Fields,
  FormOf,
  Infer,
  Input,
  JsonInput,
  JsonValue,
  KeyPrefix,
  Schema,
  StructInput,
  StructOutput,
  VariantInput,
  VariantOutput,
} from './types.js'
