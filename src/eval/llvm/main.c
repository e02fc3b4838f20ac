/* liestep-llvm; see eval/generator.h. */
#include <elf.h>
#include <llvm-c/Core.h>
#include <llvm-c/IRReader.h>
#include <llvm-c/TargetMachine.h>
#include <llvm-c/Transforms/PassBuilder.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

static void require(bool condition, const char *cause) {
  if (!condition) {
    (void)fprintf(stderr, "liestep-llvm: %s\n", cause ? cause : "failed");
    _Exit(EXIT_FAILURE);
  }
}

static const char *compile(const char *passes) {
  static const char triple[] = "x86_64-unknown-linux-gnu";
  char *cause = NULL;
  LLVMMemoryBufferRef text = NULL, object = NULL;
  LLVMModuleRef module = NULL;
  LLVMTargetRef target = NULL;
  LLVMInitializeX86TargetInfo();
  LLVMInitializeX86Target();
  LLVMInitializeX86TargetMC();
  LLVMInitializeX86AsmPrinter();
  bool fails = LLVMCreateMemoryBufferWithSTDIN(&text, &cause) ||
               LLVMParseIRInContext(LLVMContextCreate(), text, &module, &cause) ||
               LLVMGetTargetFromTriple(triple, &target, &cause);
  require(!fails, cause);
  LLVMTargetMachineRef machine = LLVMCreateTargetMachine(
      target, triple, "x86-64", "", LLVMCodeGenLevelDefault, LLVMRelocPIC, LLVMCodeModelSmall);
  LLVMSetModuleDataLayout(module, LLVMCreateTargetDataLayout(machine));
  require(!LLVMRunPasses(module, passes, machine, LLVMCreatePassBuilderOptions()),
          "the passes are unknown");
  fails = LLVMTargetMachineEmitToMemoryBuffer(machine, module, LLVMObjectFile, &cause, &object);
  require(!fails, cause);
  return LLVMGetBufferStart(object);
}

/* The code refers to nothing but its own constants, and to those by their distance. */
static void relocate(const char *object, const Elf64_Shdr *sections, const Elf64_Shdr *list,
                     const uint64_t *starts, char *code) {
  const Elf64_Sym *symbols = (const Elf64_Sym *)(object + sections[list->sh_link].sh_offset);
  const Elf64_Rela *entries = (const Elf64_Rela *)(object + list->sh_offset);
  for (size_t k = 0; k < list->sh_size / sizeof *entries; k++) {
    const Elf64_Sym *symbol = symbols + ELF64_R_SYM(entries[k].r_info);
    require(ELF64_R_TYPE(entries[k].r_info) == R_X86_64_PC32 && symbol->st_shndx != SHN_UNDEF,
            "the code is not self-contained");
    uint64_t at = starts[list->sh_info] + entries[k].r_offset;
    uint32_t distance = starts[symbol->st_shndx] + symbol->st_value + entries[k].r_addend - at;
    memcpy(code + at, &distance, sizeof distance);
  }
}

static void write_code(const char *object) {
  enum { ALIGNMENT = 64 };
  const Elf64_Ehdr *header = (const Elf64_Ehdr *)object;
  const Elf64_Shdr *sections = (const Elf64_Shdr *)(object + header->e_shoff);
  uint64_t size = 0, *starts = calloc(header->e_shnum, sizeof *starts);
  require(starts, "not enough memory");
  for (int k = 0; k < header->e_shnum; k++)
    if (sections[k].sh_flags & SHF_ALLOC) {
      require(size > 0 || sections[k].sh_flags & SHF_EXECINSTR, "the code does not come first");
      starts[k] = size;
      size += (sections[k].sh_size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    }
  char *code = size ? calloc(size, 1) : NULL;
  require(code, "there is no code");
  for (int k = 0; k < header->e_shnum; k++)
    if (sections[k].sh_flags & SHF_ALLOC)
      memcpy(code + starts[k], object + sections[k].sh_offset, sections[k].sh_size);
  for (int k = 0; k < header->e_shnum; k++)
    if (sections[k].sh_type == SHT_RELA)
      relocate(object, sections, sections + k, starts, code);
  require(fwrite(&size, sizeof size, 1, stdout) && fwrite(code, size, 1, stdout) &&
              fflush(stdout) == 0,
          "cannot write the code");
  free(code);
  free(starts);
}

int main(int count, char **arguments) {
  require(count == 2, "liestep starts this program by itself");
  (void)setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
  write_code(compile(arguments[1]));
  /* LLVM's destructors would only take time. */
  _Exit(EXIT_SUCCESS);
}
