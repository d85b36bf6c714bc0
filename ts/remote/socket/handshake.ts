// Each end proves that it knows the secret, by an HMAC over both ends' random numbers. The secret never crosses. The
// owner proves first, so whoever squats a dead owner's address gets nothing but a random number.
//
//   client   "pulka", its random number
//   owner    its random number, whether the database is encrypted, a proof of the secret
//   client   its role, a proof of the secret, a proof of the secret and the key
//   owner    its verdict, and a proof of the secret or, to let the client in, of the secret and the key
//
// Every message has a fixed size, so an end that has proved nothing cannot make the other keep more.
import type { Socket } from 'node:net'

const MAGIC = Buffer.from('pulka')
const SIZE = 32

/** A tool has none of the app's classes. A reader is a tool that asks to be refused every write. */
const ROLES = ['reader', 'program', 'tool'] as const
export type Role = (typeof ROLES)[number]

export const Verdict = { welcome: 0, wrongKey: 1, full: 2 } as const
export type Verdict = (typeof Verdict)[keyof typeof Verdict]

const crypto = (): typeof import('node:crypto') => process.getBuiltinModule('node:crypto')

/** Gives `undefined` if the socket ends first. */
function readExactly(socket: Socket, size: number): Promise<Buffer | undefined> {
  return new Promise((resolve) => {
    const look = (): void => {
      const bytes: Buffer | null = socket.destroyed ? null : socket.read(size)
      if (bytes === null && !socket.destroyed && !socket.readableEnded) return
      socket.off('readable', look).off('end', look).off('close', look)
      resolve(bytes?.length === size ? bytes : undefined)
    }
    socket.on('readable', look).on('end', look).on('close', look)
    look()
  })
}

class Proofs {
  constructor(
    readonly secret: string,
    readonly nonces: readonly [client: Buffer, owner: Buffer],
  ) {}

  /** A proof covers its step's name, so it cannot be replayed as another step's. `fact` is the byte that is sent beside it. */
  make(step: string, fact: number, key: string | null = null): Buffer {
    const hmac = crypto().createHmac('sha256', `${this.secret} ${key}`)
    return hmac.update(Buffer.concat(this.nonces)).update(`${step} ${fact}`).digest()
  }

  holds(proof: Buffer, step: string, fact: number, key: string | null = null): boolean {
    return crypto().timingSafeEqual(proof, this.make(step, fact, key))
  }
}

export interface Owner {
  readonly secret: string
  /** What only the holders of the database's key can work out, or `null` if it is not encrypted. */
  key(): string | null
  isFull(): boolean
}

/** The owner's part. It gives `undefined` unless the client is let in. */
export async function admit(socket: Socket, owner: Owner): Promise<Role | undefined> {
  const hello = await readExactly(socket, MAGIC.length + SIZE)
  if (!hello?.subarray(0, MAGIC.length).equals(MAGIC)) return undefined
  const nonce = crypto().randomBytes(SIZE)
  const proofs = new Proofs(owner.secret, [hello.subarray(MAGIC.length), nonce])
  const isEncrypted = Number(owner.key() !== null)
  socket.write(Buffer.concat([nonce, Buffer.of(isEncrypted), proofs.make('challenge', isEncrypted)]))

  const response = await readExactly(socket, 1 + 2 * SIZE)
  if (!response || !proofs.holds(response.subarray(1, 1 + SIZE), 'secret', response[0])) return undefined
  const key = owner.key()
  const hasKey = proofs.holds(response.subarray(1 + SIZE), 'key', response[0], key)
  let verdict: Verdict = Verdict.wrongKey
  if (hasKey) verdict = owner.isFull() ? Verdict.full : Verdict.welcome
  const isWelcome = verdict === Verdict.welcome
  const answer = Buffer.concat([Buffer.of(verdict), proofs.make('verdict', verdict, isWelcome ? key : null)])
  if (isWelcome) socket.write(answer)
  // The caller destroys a refused socket, so the answer must be out first.
  else await new Promise((resolve) => socket.write(answer, resolve))
  return isWelcome ? ROLES[response[0]] : undefined
}

export interface Guest {
  readonly secret: string
  readonly role: Role
  key(isEncrypted: boolean): Promise<string | null>
}

/** The client's part. It gives `'impostor'` if the other end could not prove that it is the owner. */
export async function enter(socket: Socket, guest: Guest): Promise<Verdict | 'dropped' | 'impostor'> {
  const nonce = crypto().randomBytes(SIZE)
  socket.write(Buffer.concat([MAGIC, nonce]))
  const challenge = await readExactly(socket, 2 * SIZE + 1)
  if (!challenge) return 'dropped'
  const proofs = new Proofs(guest.secret, [nonce, challenge.subarray(0, SIZE)])
  if (!proofs.holds(challenge.subarray(SIZE + 1), 'challenge', challenge[SIZE])) return 'impostor'

  const [key, role] = [await guest.key(challenge[SIZE] === 1), ROLES.indexOf(guest.role)]
  socket.write(Buffer.concat([Buffer.of(role), proofs.make('secret', role), proofs.make('key', role, key)]))
  const answer = await readExactly(socket, 1 + SIZE)
  if (!answer) return 'dropped'
  const verdict = answer[0] as Verdict
  const isProved = proofs.holds(answer.subarray(1), 'verdict', verdict, verdict === Verdict.welcome ? key : null)
  return isProved ? verdict : 'impostor'
}
