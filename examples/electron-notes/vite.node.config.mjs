// Forge's own settings suit the main process and the preload script, but it builds neither without a file to name.
export default {}
