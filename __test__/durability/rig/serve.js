// The child's side of child.js.
process.on('message', async ({ module, name, argument }) => {
  try {
    process.send({ result: await (await import(module))[name](argument) })
  } catch (error) {
    process.send({ error: [error.code, error.message].filter(Boolean).join(': ') })
  }
})

// It lives as long as its parent does, and no longer.
process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'))
