// TypeScript 7 has no stable compiler API, so the reference is read with the TypeScript 5 of the consumer tests.
import { createRequire } from 'node:module'

export const ts = createRequire(new URL('../../__test__/package/typescript5/package.json', import.meta.url))(
  'typescript',
)
