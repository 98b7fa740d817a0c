package dialogue

const MaxDialogues = maxDialogues
